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
	Credits
	// Replace allows an existing recording to be overwritten.
	Replace bool
	// Whole keeps the files out of sight until Close, and gives SigMF a checksum.
	Whole bool
	Warn  func(message string)
}

// Writer writes one recording, and buffers nothing but a resampler's few samples. Unless it was
// made Whole, the recording opens at every moment.
type Writer struct {
	Meta // as stored

	path    string
	warn    warner
	out     *stream
	meta    *metaWriter // nil unless SigMF
	staging *staging    // nil unless the files move into place at Close
	digest  hash.Hash
	swapIQ  bool
	tuner   *tuner

	header          []byte // of a WAV file, until it is written
	headerBytes     int
	index           int64 // samples written on each channel
	lead            int64 // of the radio's count over index
	clipped         int64
	in              [][]complex64
	mixed           []complex64
	mixedIsSilent   bool
	encoded         []byte
	err, closeError error
	closed          bool
}

// Create starts a recording.
func Create(path string, opt WriteOptions) (*Writer, error) {
	w := &Writer{path: path, warn: opt.Warn, swapIQ: opt.SwapIQ}
	if err := w.describe(opt); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, err)
	}
	if err := checkTargets(path, opt.Replace); err != nil {
		return nil, err
	}
	if w.Container == Archive || opt.Whole && !isStream(path) {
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
	given, wav, err := parseFormat(flag, opt.Format)
	if err := cmp.Or(err, opt.check(), checkChannels(cmp.Or(opt.Channels, 1))); err != nil {
		return err
	}
	w.Meta = Meta{Container: ContainerNamed(w.path), Channels: max(opt.Channels, 1), Start: opt.Start, Credits: opt.Credits}
	w.RateHz = cmp.Or(opt.DeviceRateHz, opt.RateHz)
	if opt.FreqHz != 0 {
		w.FreqHz = opt.FreqHz + opt.LOOffsetHz
	}
	if wav && w.Container == Raw {
		w.Container = WAV
	}
	named := readName(w.path)
	if given.known() && named.Type.known() && given != named.Type {
		w.warn.printf("%s is named as %s, but %s says %s: writing %[4]s", w.path, named.Type, flag, given)
	}
	if named.RateHz != 0 && w.RateHz != 0 && differ(named.RateHz, w.RateHz) {
		w.warn.printf("%s is named as %s S/s, but is written at %s", w.path, hertz(named.RateHz), hertz(w.RateHz))
	}
	if w.Type = cmp.Or(given, named.Type); !w.Type.known() && (w.Container != Raw || isStream(w.path)) {
		w.Type = cf32
	}
	if err := w.checkContainer(flag); err != nil {
		return err
	}
	if w.tuner, err = newTuner(w.Channels, opt.RateHz, w.RateHz, 0, -opt.LOOffsetHz); w.tuner != nil {
		w.in = makeChannels(w.Channels, w.tuner.chunk)
	}
	return err
}

func (w *Writer) checkContainer(formatFlag string) error {
	if info, err := os.Stat(w.path); err == nil && info.IsDir() {
		return errors.New("it is a directory: name a file")
	}
	switch {
	case !w.Type.known():
		return fmt.Errorf("its name does not tell the sample type: end it in .cf32, .cs16, .cs8, .wav or .sigmf-meta, or give %s %s",
			formatFlag, commonTypes)
	case w.Container == Archive && !hasSuffix(w.path, ".sigmf", ".tar"):
		return errors.New("compressed archives are only read: end the name in .sigmf")
	case w.Container != WAV:
	case w.RateHz == 0:
		return errors.New("a WAV file needs a sample rate: give --rate")
	case w.RateHz > math.MaxUint32:
		return errors.New("the sample rate is too high for a WAV file")
	case w.Type.bigEndian || (w.Type.kind == 'u') != (w.Type.bits == 8):
		return fmt.Errorf("a WAV file cannot hold %s: give %s cu8, cs16, cs32, cf32 or cf64", w.Type, formatFlag)
	}
	return nil
}

func (w *Writer) open(path string, opt WriteOptions) (err error) {
	flag := os.O_WRONLY | os.O_CREATE | os.O_TRUNC
	if !opt.Replace && !isStream(path) {
		flag |= os.O_EXCL
	}
	w.mixed, w.encoded = make([]complex64, chunkSamples), make([]byte, chunkSamples*w.Type.size())
	if w.Container == WAV {
		w.header = wavHeaderBytes(w.Meta, unknownSize)
		w.headerBytes = len(w.header)
	}
	if w.Container == WAV || w.Container == Raw {
		w.out, err = openStream(path, flag)
		return err
	}
	metaPath, dataPath := pairOf(path)
	if w.out, err = openStream(dataPath, flag); err != nil {
		return err
	}
	if w.meta, err = createMeta(metaPath, flag, w.Meta); err != nil {
		if w.out.regular {
			_ = os.Remove(dataPath) // it is empty, and would only block the next try
		}
		return errors.Join(err, w.out.Close())
	}
	if opt.Whole {
		w.digest = sha512.New()
	}
	return nil
}

// Write appends n samples of each channel. Channels beyond len(samples) get zeros.
func (w *Writer) Write(ctx context.Context, samples [][]complex64, n int) error {
	if w.tuner == nil {
		return w.store(ctx, samples, n)
	}
	for done := 0; done < n && w.err == nil; done += w.tuner.chunk {
		count := min(n-done, w.tuner.chunk)
		for c, in := range w.in {
			if c < len(samples) {
				copy(in, samples[c][done:][:count])
			} else {
				clear(in[:count])
			}
		}
		out := w.tuner.process(w.in, 0, count)
		w.err = w.store(ctx, out, len(out[0]))
	}
	return w.err
}

func (w *Writer) store(ctx context.Context, samples [][]complex64, n int) error {
	if w.header != nil && w.err == nil {
		w.err, w.header = w.out.write(ctx, w.header), nil
	}
	for done, step := 0, chunkSamples/w.Channels; done < n && w.err == nil; done += step {
		count := min(n-done, step)
		data := w.encode(w.interleave(samples, done, count))
		if w.digest != nil {
			w.digest.Write(data)
		}
		if w.err = w.out.write(ctx, data); w.err == nil {
			w.index += int64(count)
		}
	}
	return w.err
}

func (w *Writer) interleave(samples [][]complex64, from, n int) []complex64 {
	if len(samples) < w.Channels && !w.mixedIsSilent {
		clear(w.mixed)
	}
	w.mixedIsSilent = len(samples) == 0
	mixed := w.mixed[:n*w.Channels]
	for c, in := range samples {
		if w.Channels == 1 {
			copy(mixed, in[from:])
			break
		}
		for i, v := range in[from:][:n] {
			mixed[i*w.Channels+c] = v
		}
	}
	if w.swapIQ {
		swapIQ(mixed)
	}
	return mixed
}

func (w *Writer) encode(mixed []complex64) []byte {
	if w.Type.native() {
		return asBytes(mixed)
	}
	w.clipped += int64(w.Type.encode(w.encoded, mixed))
	return w.encoded[:len(mixed)*w.Type.size()]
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
		w.err = w.meta.addCapture(w.index, w.index+w.lead)
	}
	return w.err
}

// Annotate marks samples of a SigMF recording, in any order. Other containers have no place for it.
func (w *Writer) Annotate(a Annotation) error {
	if w.meta == nil || w.err != nil {
		return w.err
	}
	if w.tuner != nil {
		a = w.tuner.move(a)
	}
	w.err = w.meta.addAnnotation(a)
	return w.err
}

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
	err := w.store(ctx, nil, 0) // a WAV header
	if w.tuner != nil {
		tail := w.tuner.flush()
		err = w.store(ctx, tail, len(tail[0]))
	}
	if err == nil && !w.out.regular {
		err = w.out.ready(ctx) // a FIFO's reader must see it open and close
	}
	if errors.Is(err, ctx.Err()) {
		err = nil
	}
	if err = cmp.Or(err, w.finish()); err == nil && w.staging != nil {
		err = w.staging.commit()
	}
	if w.clipped > 0 && err == nil {
		w.warn.printf("%s: %d values did not fit %s and were clipped; cf32 holds any level", w.path, w.clipped, w.Type)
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
	dataBytes := w.index * int64(w.Channels*w.Type.size())
	if w.out.regular && w.path != Pipe {
		if w.err != nil { // other programs balk at half a sample
			_ = w.out.file.Truncate(int64(w.headerBytes) + dataBytes)
		}
		if w.Container == WAV {
			_, err = w.out.file.WriteAt(wavHeaderBytes(w.Meta, dataBytes), 0)
		}
	}
	err = cmp.Or(fileError("write", w.path, err), w.out.Close())
	if w.meta == nil {
		return err
	}
	var sum []byte
	if w.digest != nil {
		sum = w.digest.Sum(nil)
	}
	return cmp.Or(err, w.meta.close(sum))
}
