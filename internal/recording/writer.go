package recording

import (
	"cmp"
	"context"
	"crypto/sha512"
	"errors"
	"fmt"
	"hash"
	"math"
	"os"
	"time"

	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/sigmf"
	"tandem/internal/recording/stream"
	"tandem/internal/recording/tuner"
	"tandem/internal/recording/wav"
)

// WriteOptions describe a new recording. Its path chooses the container.
type WriteOptions struct {
	// Tuning's DeviceRateHz, LOOffsetHz and SwapIQ apply as the samples are written.
	Tuning
	// Format is a sample type, or "wav". SigMF, WAV and pipes default to cf32.
	Format string
	// FormatFlag is what messages call Format, if not --format.
	FormatFlag string
	Channels   int
	Start      time.Time
	container.Credits
	// Replace allows an existing recording to be overwritten.
	Replace bool
	// Whole keeps the files out of sight until Close, and gives SigMF a checksum.
	Whole bool
	Warn  func(message string)
}

// Writer writes one recording, and buffers nothing but a resampler's few samples. Unless it was
// made Whole, the recording opens at every moment.
type Writer struct {
	container.Meta // as stored

	path    string
	warn    container.Warner
	out     *stream.Stream
	meta    *sigmf.MetaWriter // nil unless SigMF
	staging *staging          // nil unless the files move into place at Close
	digest  hash.Hash
	swapIQ  bool
	tuner   *tuner.Tuner

	header           []byte // of a WAV file, until it is written
	headerBytes      int
	index            int64 // samples written on each channel
	lead             int64 // of the radio's count over index
	clipped          int64
	quiet            int // zeros that the tuner has had since the last samples
	in               [][]complex64
	mixed            []complex64
	encoded, silence []byte // encoded is empty between calls
	err, closeError  error
	closed           bool
}

// Create starts a recording.
func Create(path string, opt WriteOptions) (*Writer, error) {
	w := &Writer{path: path, warn: opt.Warn, swapIQ: opt.SwapIQ}
	if err := w.describe(opt); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, err)
	}
	if err := CheckTargets(path, opt.Replace); err != nil {
		return nil, err
	}
	if w.Container == container.Archive || opt.Whole && !stream.IsPipeOrDevice(path) {
		var err error
		if w.staging, err = newStaging(path); err != nil {
			return nil, err
		}
		path = w.staging.path()
	}
	if err := w.open(path, opt); err != nil {
		return nil, errors.Join(err, w.staging.remove())
	}
	return w, nil
}

func (w *Writer) describe(opt WriteOptions) error {
	flag := cmp.Or(opt.FormatFlag, "--format")
	given, forceWAV, err := parseFormat(flag, opt.Format)
	if err := cmp.Or(err, opt.check(), checkChannels(cmp.Or(opt.Channels, 1))); err != nil {
		return err
	}
	w.Meta = container.Meta{Container: ContainerNamed(w.path), Channels: max(opt.Channels, 1), Start: opt.Start, Credits: opt.Credits}
	w.RateHz = cmp.Or(opt.DeviceRateHz, opt.RateHz)
	if opt.FreqHz != 0 {
		w.FreqHz = opt.FreqHz + opt.LOOffsetHz
	}
	if forceWAV && w.Container == container.Raw {
		w.Container = container.WAV
	}
	named := readName(w.path)
	if given.Known() && named.Type.Known() && given != named.Type {
		w.warn.Printf("%s is named as %s, but %s says %s: writing %[4]s", w.path, named.Type, flag, given)
	}
	if named.RateHz != 0 && w.RateHz != 0 && container.Differ(named.RateHz, w.RateHz) {
		w.warn.Printf("%s is named as %s S/s, but is written at %s", w.path, container.Hertz(named.RateHz), container.Hertz(w.RateHz))
	}
	if w.Type = cmp.Or(given, named.Type); !w.Type.Known() && (w.Container != container.Raw || stream.IsPipeOrDevice(w.path)) {
		w.Type = sample.CF32
	}
	if err := w.checkContainer(flag); err != nil {
		return err
	}
	w.tuner, err = tuner.New(w.Channels, opt.RateHz, w.RateHz, 0, -opt.LOOffsetHz)
	return err
}

func (w *Writer) checkContainer(formatFlag string) error {
	if info, err := os.Stat(w.path); err == nil && info.IsDir() {
		return errors.New("it is a directory: name a file")
	}
	switch {
	case !w.Type.Known():
		return fmt.Errorf("its name does not tell the sample type: end it in .cf32, .cs16, .cs8, .wav or .sigmf-meta, or give %s %s",
			formatFlag, sample.CommonTypes)
	case w.Container == container.Archive && !stream.HasSuffix(w.path, ".sigmf", ".tar"):
		return errors.New("compressed archives are only read: end the name in .sigmf")
	case w.Container != container.WAV:
	case w.RateHz == 0:
		return errors.New("a WAV file needs a sample rate: give --rate")
	case w.RateHz > math.MaxUint32:
		return errors.New("the sample rate is too high for a WAV file")
	case w.Type.BigEndian || (w.Type.Kind == 'u') != (w.Type.Bits == 8):
		return fmt.Errorf("a WAV file cannot hold %s: give %s cu8, cs16, cs32, cf32 or cf64", w.Type, formatFlag)
	}
	return nil
}

func (w *Writer) open(path string, opt WriteOptions) (err error) {
	flag := os.O_WRONLY | os.O_CREATE | os.O_TRUNC
	if !opt.Replace && !stream.IsPipeOrDevice(path) {
		flag |= os.O_EXCL
	}
	w.makeBuffers()
	if w.Container == container.WAV {
		w.header = wav.Header(w.Meta, container.UnknownSize)
		w.headerBytes = len(w.header)
	}
	if w.Container == container.WAV || w.Container == container.Raw {
		w.out, err = stream.Open(path, flag)
		return err
	}
	metaPath, dataPath := sigmf.Pair(path)
	if w.out, err = stream.Open(dataPath, flag); err != nil {
		return err
	}
	if w.meta, err = sigmf.CreateMeta(metaPath, flag, w.Meta); err != nil {
		if w.out.Regular {
			_ = os.Remove(dataPath) // it is empty, and would only block the next try
		}
		return errors.Join(err, w.out.Close())
	}
	if opt.Whole {
		w.digest = sha512.New()
	}
	return nil
}

// Silence appends n zeros to each channel, and stops early if the context ends.
func (w *Writer) Silence(ctx context.Context, n int64) error {
	const step = 1 << 20
	for ; n > 0 && w.err == nil; n -= step {
		if err := ctx.Err(); err != nil {
			return err
		}
		w.err = w.Write(ctx, nil, int(min(n, step)))
	}
	return w.err
}

// Skip notes that n samples are missing here. SigMF starts a new capture; the other containers
// can keep time only with zeros.
func (w *Writer) Skip(ctx context.Context, n int64) error {
	if w.meta == nil || w.tuner != nil {
		return w.Silence(ctx, n)
	}
	if w.lead += n; w.err == nil && n > 0 {
		w.err = w.meta.AddCapture(w.index, w.index+w.lead)
	}
	return w.err
}

// Annotate marks samples of a SigMF recording, in any order. Other containers have no place for it.
func (w *Writer) Annotate(a container.Annotation) error {
	if w.meta == nil || w.err != nil {
		return w.err
	}
	if w.tuner != nil {
		a = w.tuner.Move(a)
	}
	w.err = w.meta.AddAnnotation(a)
	return w.err
}

// Path is what Create was given.
func (w *Writer) Path() string { return w.path }

// Samples counts those stored so far on each channel.
func (w *Writer) Samples() int64 { return w.index }

// Err returns the error that stopped the recording, if any.
func (w *Writer) Err() error { return w.err }

// Close finishes the recording. The context bounds its wait for a pipe. It does not repeat an
// error that an earlier call returned; after one, a Whole recording is removed and any other is
// left sound up to the cut.
func (w *Writer) Close(ctx context.Context) error {
	if w.closed {
		return w.closeError
	}
	w.closed = true
	if w.err != nil {
		_ = w.finish() // as far as a full disk allows
		return w.staging.remove()
	}
	if w.tuner != nil {
		tail := w.tuner.Flush()
		w.store(ctx, tail, len(tail[0]))
	}
	err := w.flush(ctx)
	if err == nil && !w.out.Regular {
		err = w.out.Ready(ctx) // a FIFO's reader must see it open and close
	}
	if errors.Is(err, ctx.Err()) {
		err = nil
	}
	if err = cmp.Or(err, w.finish()); err == nil && w.staging != nil {
		err = w.staging.commit()
	}
	if w.clipped > 0 && err == nil {
		w.warn.Printf("%s: %d values did not fit %s and were clipped; cf32 holds any level", w.path, w.clipped, w.Type)
	}
	w.closeError = cmp.Or(err, w.staging.remove())
	return w.closeError
}

// Discard closes the recording after a failure elsewhere, so that a Whole one never appears.
func (w *Writer) Discard() {
	w.err = cmp.Or(w.err, os.ErrClosed)
	_ = w.Close(context.Background()) // the failure elsewhere is the one to report
}

func (w *Writer) finish() (err error) {
	dataBytes := w.index * int64(w.Channels*w.Type.Size())
	if w.out.Regular && w.path != stream.Pipe {
		if w.err != nil { // other programs balk at half a sample
			_ = w.out.File.Truncate(int64(w.headerBytes) + dataBytes)
		}
		if w.Container == container.WAV {
			_, err = w.out.File.WriteAt(wav.Header(w.Meta, dataBytes), 0)
		}
	}
	err = cmp.Or(stream.FileError("write", w.path, err), w.out.Close())
	if w.meta == nil {
		return err
	}
	var sum []byte
	if w.digest != nil {
		sum = w.digest.Sum(nil)
	}
	return cmp.Or(err, w.meta.Close(sum))
}
