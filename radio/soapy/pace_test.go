package soapy_test

import (
	"os"
	"testing"
	"time"

	"tandem/hwtest/standin"
	"tandem/radio"
	"tandem/radio/soapy"
)

// These bound time from below, which a busy host cannot upset.
func TestADriverWithNoClockIsHeldToRealTime(t *testing.T) {
	standin.Module(t)
	open := func(t *testing.T, cfg radio.Config) radio.Radio {
		cfg.RateHz, cfg.FreqHz = rateHz, freqHz
		r, err := soapy.Open(t.Context(), cfg, soapy.Options{Args: "driver=standin,model=tape,play=" + os.DevNull, TxGain: "0"})
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	t.Run("receiving", func(t *testing.T) {
		started := time.Now()
		r := open(t, receiver)
		defer closeWell(t, r)
		record(t.Context(), t, r, ms(300))
		if took := time.Since(started); took < 280*time.Millisecond {
			t.Errorf("300 ms of samples came in %v", took)
		}
	})
	t.Run("transmitting", func(t *testing.T) {
		started := time.Now()
		r := open(t, transmitter)
		defer closeWell(t, r)
		send(t, r, noise(ms(1000), 100))
		if took := time.Since(started); took < 350*time.Millisecond { // 0.5 s in the driver, and 0.1 s in the queue
			t.Errorf("a second of samples went in %v", took)
		}
	})
}
