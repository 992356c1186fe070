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
	const tx, rx = string(radiotest.Transmitter), string(radiotest.Receiver)
	pair := channel.Scenario{
		RateHz: rateHz, FreqHz: freqHz,
		Nodes: []channel.Node{{Name: tx, PPM: 0.5}, {Name: rx}}, Links: []channel.Link{{From: tx, To: rx}},
	}
	for _, model := range []string{"usrp", "lime", "hackrf", "plain"} {
		t.Run(model, func(t *testing.T) {
			radiotest.Run(t, func(t *testing.T) radiotest.Rig {
				b := standin.NewBench(t, pair, air.Config{Lockstep: true, Patience: time.Hour, WaitFor: []string{tx}})
				return radiotest.Rig{Open: func(role radiotest.Role, cfg radio.Config) (radio.Radio, error) {
					// A timed radio waits for samples as it opens, which the other's stillness would deny it.
					if role == radiotest.Receiver {
						return b.Open(rx, cfg)
					}
					cfg.RateHz, cfg.FreqHz = pair.RateHz, pair.FreqHz
					return soapy.Open(t.Context(), cfg, soapy.Options{Args: b.Args(tx, model), TxGain: "0", Synchronous: true})
				}}
			})
		})
	}
}
