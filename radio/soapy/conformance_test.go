package soapy_test

import (
	"testing"
	"time"

	"tandem/channel"
	"tandem/hwtest/standin"
	"tandem/radio"
	"tandem/radio/air"
	"tandem/radio/internal/radiotest"
	"tandem/radio/soapy"
)

func TestConformance(t *testing.T) {
	for _, model := range []string{"usrp", "lime", "hackrf", "plain"} {
		t.Run(model, func(t *testing.T) {
			radiotest.Run(t, func(t *testing.T) radiotest.Rig { return newRig(t, model, true, true) })
		})
	}
}

// A radio with no timestamps may not know that a busy host has broken a burst, so its air waits.
func TestConformanceOnTheBackendsOwnGoroutines(t *testing.T) {
	for model, lockstep := range map[string]bool{"usrp": false, "lime": false, "hackrf": true, "plain": true} {
		t.Run(model, func(t *testing.T) {
			t.Parallel()
			radiotest.Run(t, func(t *testing.T) radiotest.Rig { return newRig(t, model, lockstep, false) })
		})
	}
}

func newRig(t *testing.T, model string, lockstep, synchronous bool) radiotest.Rig {
	const tx, rx = string(radiotest.Transmitter), string(radiotest.Receiver)
	pair := channel.Scenario{
		RateHz: rateHz, FreqHz: freqHz,
		Nodes: []channel.Node{{Name: tx, PPM: 0.5}, {Name: rx}}, Links: []channel.Link{{From: tx, To: rx}},
	}
	b := standin.NewBench(t, pair, air.Config{Lockstep: lockstep, Patience: time.Hour, WaitFor: []string{tx}})
	return radiotest.Rig{
		LateBursts: func() int64 { return b.Stats().LateBursts },
		Open: func(role radiotest.Role, cfg radio.Config) (radio.Radio, error) {
			// A timed radio waits for samples as it opens, which the other's stillness would deny it.
			if role == radiotest.Receiver {
				return b.Open(rx, cfg)
			}
			cfg.RateHz, cfg.FreqHz = pair.RateHz, pair.FreqHz
			return soapy.Open(t.Context(), cfg, soapy.Options{Args: b.Args(tx, model), TxGain: "0", Synchronous: synchronous})
		},
	}
}
