package radio_test

import (
	"testing"

	"tandem/radio"
)

// described is a radio of which only Info may be called.
type described struct {
	radio.Radio
	info radio.Info
}

func (d described) Info() radio.Info { return d.info }

func TestJoinIsInLockstepIfEitherHalfIsAndItIsNotLive(t *testing.T) {
	file, live, lockstep := radio.Info{}, radio.Info{Live: true}, radio.Info{Lockstep: true}
	for _, c := range []struct{ rx, tx, want radio.Info }{
		{file, file, file},
		{lockstep, lockstep, lockstep},
		{lockstep, file, lockstep},
		{file, lockstep, lockstep},
		{live, lockstep, live},
	} {
		both, err := radio.Join(described{info: c.rx}, described{info: c.tx})
		if err != nil {
			t.Fatal(err)
		}
		if got := both.Info(); got != c.want {
			t.Errorf("joining %+v and %+v gave %+v", c.rx, c.tx, got)
		}
	}
}
