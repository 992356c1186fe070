// Package replay finds how a recording must be read for its frames to decode. It settles a
// disagreement between a file and the flags, and says which flags would work when nothing decodes.
package replay

import (
	"context"
	"errors"
	"sync/atomic"

	"tandem/internal/recording"
	"tandem/radio"
)

var errReceiveOnly = errors.New("a recording that is being read cannot transmit")

// Radio receives a recording.
type Radio struct {
	*recording.Reader
	info     radio.Info
	activity activity
	decoding atomic.Bool
}

// NewRadio takes over a reader whose rate is known.
func NewRadio(in *recording.Reader, name string) *Radio {
	return &Radio{Reader: in, info: radio.Info{Name: name, RateHz: in.RateHz, FreqHz: in.FreqHz, RxChannels: in.Channels, Timed: true}}
}

// Read implements radio.Radio.
func (r *Radio) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	b, err := r.Reader.Read(ctx, dst)
	if r.decoding.Load() {
		r.KeepNoMore()
	} else {
		r.activity.add(dst[0][:b.N])
	}
	return radio.Block{At: b.At, N: b.N, Overflow: b.Overflow}, err
}

// Decoding says that a frame has come through, so no advice will be needed. It is safe from any goroutine.
func (r *Radio) Decoding() { r.decoding.Store(true) }

// Advise is the function of that name, made quick by what has been read.
func (r *Radio) Advise(ctx context.Context, network uint8) Advice {
	// Samples that were tuned show nothing of the rest of the band.
	if r.Options.DeviceRateHz != 0 || r.Options.LOOffsetHz != 0 || r.Stated.RateHz > r.RateHz {
		return Advise(ctx, r.Reader, network)
	}
	return advise(ctx, r.Reader, network, r.activity.worthSearching())
}

// Info implements radio.Radio.
func (r *Radio) Info() radio.Info { return r.info }

// Send always fails.
func (*Radio) Send(context.Context, radio.Burst) error { return errReceiveOnly }

// Silence always fails.
func (*Radio) Silence(context.Context, int64) error { return errReceiveOnly }

// Earliest implements radio.Radio.
func (*Radio) Earliest() int64 { return 0 }

// Stats implements radio.Radio.
func (*Radio) Stats() radio.Stats { return radio.Stats{} }
