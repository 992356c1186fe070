package recording

import (
	"cmp"
	"context"
	"crypto/sha512"
	"errors"
	"fmt"
	"io"
	"math"

	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/stream"
	"tandem/internal/recording/tuner"
)

// tunedSamples are decoded at a time for a tuner, so that they stay in the first-level cache until it is done.
const tunedSamples = 2048

// ReadOptions fill in or override what a file says of itself. Zero means "not given".
type ReadOptions struct {
	Tuning
	// Format is a sample type, or "wav".
	Format string
	// Channels takes the first so many of a file that declares more.
	Channels int
	// Member chooses among the recordings in an archive.
	Member string
	// Choose, if set, settles a disagreement between the file and the flags. Otherwise the flags win.
	// It also makes a pipe keep its start, for [Reader.Reopen].
	Choose Chooser
	Warn   func(message string)
}

// Block describes the samples that one Read returned.
type Block struct {
	At int64 // time of the first sample, which counts gaps
	N  int   // samples on each channel
	// Overflow is true when samples were lost just before this block.
	Overflow bool
}

// Reader streams one recording.
type Reader struct {
	// Meta describes the samples that Read returns, and the container and type that they came from.
	container.Meta
	// Name is the path, or "standard input".
	Name string
	// Stated is what the file says of itself, and Options is how it is being read.
	Stated  container.Meta
	Options ReadOptions
	// Reopen is nil if the recording can be read only once.
	Reopen Reopener

	kept *stream.Kept // nil unless Reopen reads a pipe's start

	// fulfil, until the first Read of a pipe, returns the reader that its first bytes call for.
	fulfil func(context.Context) (*Reader, error)

	samples sampleReader
	swapIQ  bool
	tuner   *tuner.Tuner // nil if the file is at the waveform's rate and centre

	// What the tuner has made and Read has yet to return.
	in, ready [][]complex64
	next      Block
	afterGap  Block // read into in, but waiting for the run before it to drain
	end       error
}

// NewReader reads a container that is already open. If it fails, the caller closes s.
func NewReader(name string, s *container.Stored, opt ReadOptions) (*Reader, error) {
	stated, given := s.Meta, sample.TypeNamed(opt.Format)
	warn := container.Warner(opt.Warn).About(name)
	if opt.Member != "" && s.Container != container.Archive {
		warn.Printf("--member is ignored: this is not a SigMF archive")
	}
	if given.Known() && s.Type.Known() && given != s.Type {
		warn.Printf("it says that its samples are %s, but --format says %s: reading them as %[2]s", s.Type, given)
	}
	if s.Type = cmp.Or(given, s.Type); !s.Type.Known() {
		return nil, fmt.Errorf("%s: %s", cmp.Or(s.TypeFault, "its name does not tell the sample type"), sample.FormatHint)
	}
	switch {
	case s.Channels == 0 || opt.Channels == 0 || opt.Channels == s.Channels:
	case opt.Channels < s.Channels:
		warn.Printf("it has %d channels, but --channels says %d: using only the first %[2]d", s.Channels, opt.Channels)
	default:
		warn.Printf("it says that it has %d channels, but --channels says %d: reading it as %[2]d", s.Channels, opt.Channels)
	}
	s.Channels = max(s.Channels, opt.Channels, 1)
	if err := cmp.Or(checkChannels(s.Channels), checkChannels(cmp.Or(opt.Channels, 1))); err != nil {
		return nil, err
	}

	r := &Reader{Meta: s.Meta, Name: name, Stated: stated, Options: opt, swapIQ: opt.SwapIQ}
	r.samples = sampleReader{Stored: *s, name: name, warn: opt.Warn, left: s.Size}
	if s.SHA512 != nil {
		r.samples.digest = sha512.New()
	}
	r.Channels = cmp.Or(opt.Channels, s.Channels)
	return r, r.tune(opt.Tuning, warn)
}

// tune settles the rate and the carrier.
func (r *Reader) tune(t Tuning, warn container.Warner) (err error) {
	if r.RateHz != 0 && !(r.RateHz >= 1 && r.RateHz <= container.MaxHz) {
		warn.Printf("its sample rate, %g, is impossible and is ignored", r.RateHz)
		r.RateHz = 0
	}
	if r.FreqHz < 0 || r.FreqHz > container.MaxHz {
		r.FreqHz = 0
	}
	sampledHz := cmp.Or(t.DeviceRateHz, t.RateHz, r.RateHz)
	switch {
	case r.RateHz == 0 || !container.Differ(r.RateHz, sampledHz):
	case t.DeviceRateHz != 0:
		warn.Printf("it says %s S/s, but --device-rate says %s: reading it as %[2]s", container.Hertz(r.RateHz), container.Hertz(sampledHz))
	default:
		warn.Printf("it says %s S/s, but --rate says %s: reading it as %[2]s; if the file is right, add --device-rate %[1]s to resample it",
			container.Hertz(r.RateHz), container.Hertz(sampledHz))
	}
	if r.FreqHz != 0 {
		if t.FreqHz != 0 && container.Differ(r.FreqHz-t.LOOffsetHz, t.FreqHz) {
			warn.Printf("it says that its centre is %s Hz, but the flags say %s: taking the flags' word; "+
				"if the file is right, give --lo-offset %s to shift it to --freq",
				container.Hertz(r.FreqHz), container.Hertz(t.FreqHz+t.LOOffsetHz), container.Hertz(r.FreqHz-t.FreqHz))
		}
		r.FreqHz = max(0, r.FreqHz-t.LOOffsetHz)
	}
	r.RateHz, r.FreqHz = cmp.Or(t.RateHz, sampledHz), cmp.Or(t.FreqHz, r.FreqHz)
	r.tuner, err = tuner.New(r.Channels, sampledHz, r.RateHz, t.LOOffsetHz, 0)
	if r.tuner != nil {
		r.samples.smallReads = true
		r.in, r.ready = sample.MakeChannels(r.Channels, r.tuner.InputsFor(tunedSamples)), make([][]complex64, r.Channels)
	}
	return err
}

// NeedRate is for callers that cannot work without a sample rate.
func (r *Reader) NeedRate() error {
	if r.RateHz == 0 {
		return fmt.Errorf("%s does not tell its sample rate: give --rate", r.Name)
	}
	return nil
}

// Read fills the start of each of Channels slices of equal length, and returns io.EOF at the end.
// From a pipe it returns what is there. A bad checksum is an error in place of that io.EOF.
func (r *Reader) Read(ctx context.Context, dst [][]complex64) (Block, error) {
	if len(dst) != r.Channels || len(dst[0]) == 0 {
		return Block{}, fmt.Errorf("%s has %d channels, and a read needs room for each", r.Name, r.Channels)
	}
	if r.fulfil != nil {
		found, err := r.fulfil(ctx)
		if err != nil {
			return Block{}, err
		}
		*r = *found
	}
	if r.tuner == nil {
		return r.readStored(ctx, dst)
	}
	for len(r.ready[0]) == 0 {
		if err := r.refill(ctx); err != nil {
			return Block{}, err
		}
	}
	b := r.next
	for {
		var n int
		for c := range dst {
			n = copy(dst[c][b.N:], r.ready[c])
			r.ready[c] = r.ready[c][n:]
		}
		b.N += n
		if b.N == len(dst[0]) || r.afterGap.N > 0 || !r.samples.buffered() {
			break
		}
		if err := r.refill(ctx); err != nil {
			return Block{}, err
		}
	}
	r.next = Block{At: b.At + int64(b.N)}
	return b, nil
}

func (r *Reader) readStored(ctx context.Context, dst [][]complex64) (Block, error) {
	b, err := r.samples.read(ctx, dst)
	if r.swapIQ {
		for _, x := range dst {
			sample.SwapIQ(x[:b.N])
		}
	}
	return b, err
}

func (r *Reader) refill(ctx context.Context) error {
	if r.end != nil {
		return r.end
	}
	b := r.afterGap
	if b.N > 0 {
		r.next = Block{At: max(r.next.At, int64(math.Round(float64(b.At)*r.tuner.Ratio))), Overflow: true}
		r.afterGap = Block{}
	} else {
		var err error
		if b, err = r.readStored(ctx, r.in); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if err != nil || b.Overflow {
			r.end, r.afterGap = err, b
			copy(r.ready, r.tuner.Flush())
			return nil
		}
	}
	copy(r.ready, r.tuner.Process(r.in, b.At, b.N))
	return nil
}

// KeepNoMore spares memory once nobody will need [Reader.Reopen] to reach further into a pipe.
func (r *Reader) KeepNoMore() {
	if r.kept != nil {
		r.kept.Enough()
	}
}

// Samples returns about how many samples Read will yield on each channel, or -1 if only reading will tell.
func (r *Reader) Samples() int64 {
	n := r.samples.Length()
	if n < 0 || r.tuner == nil {
		return n
	}
	return r.tuner.Scale(n)
}

// StoredBytes returns the samples as they are stored, in place of Read.
func (r *Reader) StoredBytes(ctx context.Context) io.Reader {
	return io.LimitReader(stream.Blocking(ctx, r.samples.In), r.samples.Size)
}

// Checksummed reports whether reading to the end verifies a checksum.
func (r *Reader) Checksummed() bool { return r.samples.digest != nil }

// Annotations streams those of a SigMF recording, placed by the samples that Read returns.
func (r *Reader) Annotations(visit func(container.Annotation) error) error {
	if r.samples.Annotations == nil {
		return nil
	}
	return r.samples.Annotations(func(a container.Annotation) error {
		if r.tuner != nil {
			a = r.tuner.Move(a)
		}
		return visit(a)
	})
}

// Close releases the file.
func (r *Reader) Close() error { return r.samples.In.Close() }
