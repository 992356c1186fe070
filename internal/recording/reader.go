package recording

import (
	"cmp"
	"context"
	"crypto/sha512"
	"errors"
	"fmt"
	"io"
	"math"

	"tandem/radio"
)

// ReadOptions fill in or override what a file says of itself. Zero means "not given".
type ReadOptions struct {
	Tuning
	// Format is a sample type, or "wav".
	Format string
	// Channels takes the first so many of a file that declares more.
	Channels int
	// Member chooses among the recordings in an archive.
	Member string
	Warn   func(message string)
}

// Reader streams one recording.
type Reader struct {
	// Meta describes the samples that Read returns, and the container and type that they came from.
	Meta
	// Name is the path, or "standard input".
	Name string

	samples sampleReader
	swapIQ  bool
	tuner   *tuner // nil if the file is at the waveform's rate and centre

	// What the tuner has made and Read has yet to return.
	in, ready [][]complex64
	next      radio.Block
	afterGap  radio.Block // read into in, but waiting for the run before it to drain
	end       error
}

// Open opens a recording of any kind. Its rate may remain unknown: see [Reader.NeedRate].
func Open(ctx context.Context, path string, opt ReadOptions) (*Reader, error) {
	given, wav, err := parseFormat("--format", opt.Format)
	if err := cmp.Or(err, opt.check()); err != nil {
		return nil, err
	}
	s, err := openStored(ctx, path, opt, wav)
	if err != nil {
		return nil, err
	}
	if path == Pipe {
		path = "standard input"
	}
	r, err := newReader(path, s, given, opt)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), s.in.Close())
	}
	return r, nil
}

func newReader(name string, s *stored, given SampleType, opt ReadOptions) (*Reader, error) {
	warn := warner(opt.Warn).about(name)
	if given.known() && s.Type.known() && given != s.Type {
		warn.printf("it says that its samples are %s, but --format says %s: reading them as %[2]s", s.Type, given)
	}
	if s.Type = cmp.Or(given, s.Type); !s.Type.known() {
		return nil, fmt.Errorf("%s: %s", cmp.Or(s.typeFault, "its name does not tell the sample type"), formatHint)
	}
	switch {
	case s.Channels == 0 || opt.Channels == 0 || opt.Channels == s.Channels:
	case opt.Channels < s.Channels:
		warn.printf("it has %d channels, but --channels says %d: using only the first %[2]d", s.Channels, opt.Channels)
	default:
		warn.printf("it says that it has %d channels, but --channels says %d: reading it as %[2]d", s.Channels, opt.Channels)
	}
	s.Channels = max(s.Channels, opt.Channels, 1)
	if err := cmp.Or(checkChannels(s.Channels), checkChannels(cmp.Or(opt.Channels, 1))); err != nil {
		return nil, err
	}

	r := &Reader{Meta: s.Meta, Name: name, swapIQ: opt.SwapIQ}
	r.samples = sampleReader{stored: *s, name: name, warn: opt.Warn, left: s.size}
	if s.sha512 != nil {
		r.samples.digest = sha512.New()
	}
	r.Channels = cmp.Or(opt.Channels, s.Channels)
	return r, r.tune(opt.Tuning, warn)
}

// tune settles the rate and the carrier.
func (r *Reader) tune(t Tuning, warn warner) (err error) {
	if r.RateHz != 0 && !(r.RateHz >= 1 && r.RateHz <= maxHz) {
		warn.printf("its sample rate, %g, is impossible and is ignored", r.RateHz)
		r.RateHz = 0
	}
	if r.FreqHz < 0 || r.FreqHz > maxHz {
		r.FreqHz = 0
	}
	sampledHz := cmp.Or(t.DeviceRateHz, t.RateHz, r.RateHz)
	switch {
	case r.RateHz == 0 || !differ(r.RateHz, sampledHz):
	case t.DeviceRateHz != 0:
		warn.printf("it says %s S/s, but --device-rate says %s: reading it as %[2]s", hertz(r.RateHz), hertz(sampledHz))
	default:
		warn.printf("it says %s S/s, but --rate says %s: reading it as %[2]s; if the file is right, add --device-rate %[1]s to resample it",
			hertz(r.RateHz), hertz(sampledHz))
	}
	if r.FreqHz != 0 {
		if t.FreqHz != 0 && differ(r.FreqHz-t.LOOffsetHz, t.FreqHz) {
			warn.printf("it says that its centre is %s Hz, but the flags say %s: taking the flags' word; "+
				"if the file is right, give --lo-offset %s to shift it to --freq",
				hertz(r.FreqHz), hertz(t.FreqHz+t.LOOffsetHz), hertz(r.FreqHz-t.FreqHz))
		}
		r.FreqHz = max(0, r.FreqHz-t.LOOffsetHz)
	}
	r.RateHz, r.FreqHz = cmp.Or(t.RateHz, sampledHz), cmp.Or(t.FreqHz, r.FreqHz)
	if r.tuner, err = newTuner(r.Channels, sampledHz, r.RateHz, t.LOOffsetHz, 0); r.tuner != nil {
		r.in, r.ready = makeChannels(r.Channels, r.tuner.chunk), make([][]complex64, r.Channels)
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
func (r *Reader) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	if len(dst) != r.Channels || len(dst[0]) == 0 {
		return radio.Block{}, fmt.Errorf("%s has %d channels, and a read needs room for each", r.Name, r.Channels)
	}
	if r.tuner == nil {
		return r.readStored(ctx, dst)
	}
	for len(r.ready[0]) == 0 {
		if err := r.refill(ctx); err != nil {
			return radio.Block{}, err
		}
	}
	b := r.next
	for c := range dst {
		b.N = copy(dst[c], r.ready[c])
		r.ready[c] = r.ready[c][b.N:]
	}
	r.next = radio.Block{At: b.At + int64(b.N)}
	return b, nil
}

func (r *Reader) readStored(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	b, err := r.samples.read(ctx, dst)
	if r.swapIQ {
		for _, x := range dst {
			swapIQ(x[:b.N])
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
		r.next = radio.Block{At: max(r.next.At, int64(math.Round(float64(b.At)*r.tuner.ratio))), Overflow: true}
		r.afterGap = radio.Block{}
	} else {
		var err error
		if b, err = r.readStored(ctx, r.in); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if err != nil || b.Overflow {
			r.end, r.afterGap = err, b
			copy(r.ready, r.tuner.flush())
			return nil
		}
	}
	copy(r.ready, r.tuner.process(r.in, b.At, b.N))
	return nil
}

// Samples returns about how many samples Read will yield on each channel, or -1 for a pipe.
func (r *Reader) Samples() int64 {
	n := r.samples.length()
	if n < 0 || r.tuner == nil {
		return n
	}
	return r.tuner.scale(n)
}

// Checksummed reports whether reading to the end verifies a checksum.
func (r *Reader) Checksummed() bool { return r.samples.digest != nil }

// Annotations streams those of a SigMF recording, placed by the samples that Read returns.
func (r *Reader) Annotations(visit func(Annotation) error) error {
	if r.samples.annotations == nil {
		return nil
	}
	return r.samples.annotations(func(a Annotation) error {
		if r.tuner != nil {
			a = r.tuner.move(a)
		}
		return visit(a)
	})
}

// Close releases the file.
func (r *Reader) Close() error { return r.samples.in.Close() }
