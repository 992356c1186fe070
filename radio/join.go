package radio

import (
	"context"
	"errors"
	"fmt"
)

// Join makes one radio of a receiver and a transmitter that count time alike, such as two files.
func Join(rx, tx Radio) (Radio, error) {
	if in, out := rx.Info(), tx.Info(); in.RateHz != out.RateHz {
		return nil, fmt.Errorf("%s runs at %.0f S/s but %s at %.0f: give both one --rate",
			in.Name, in.RateHz, out.Name, out.RateHz)
	}
	return joined{Radio: tx, rx: rx}, nil
}

type joined struct {
	Radio // the transmitter
	rx    Radio
}

func (j joined) Info() Info {
	info, tx := j.rx.Info(), j.Radio.Info()
	info.TxChannels = tx.TxChannels
	info.Timed = info.Timed && tx.Timed
	info.Lockstep = !info.Live && (info.Lockstep || tx.Lockstep) // other nodes wait for either half
	return info
}

func (j joined) Read(ctx context.Context, dst [][]complex64) (Block, error) {
	return j.rx.Read(ctx, dst)
}

func (j joined) Stats() Stats {
	s, rx := j.Radio.Stats(), j.rx.Stats()
	s.Reopens += rx.Reopens
	s.Down = s.Down || rx.Down
	return s
}

func (j joined) Close() error { return errors.Join(j.Radio.Close(), j.rx.Close()) }
