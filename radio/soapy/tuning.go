package soapy

import (
	"fmt"
	"math"
	"time"

	"tandem/radio/soapy/internal/capi"
)

const (
	maxRatio = 512 // of the device's rate to the waveform's
	// A rate that reads back this close is the one asked for: the receiver tracks far more.
	rateTolerance = 2e-6
)

// tuning relates the waveform to the device's own samples, which are called ticks.
type tuning struct {
	rateHz       float64 // of the waveform
	deviceRateHz float64
	tickRateHz   float64 // at which the device believes that it counts ticks, for its timestamps
	offsetHz     float64 // of the oscillator above the carrier
	shiftHz      float64 // the part of offsetHz that software must undo
}

// planTuning chooses the device's rate and the oscillator's offset. offered matters only for a
// driver whose rates are not in the table.
func planTuning(s *settings, d *driver, offered []capi.Range) (tuning, error) {
	t := tuning{rateHz: s.RateHz, deviceRateHz: s.DeviceRateHz}
	if s.LOOffsetHz != nil {
		t.offsetHz = *s.LOOffsetHz
	}
	if d.offsetArg == "" {
		t.shiftHz = t.offsetHz
	}
	if t.deviceRateHz == 0 {
		t.deviceRateHz = defaultDeviceRate(d, t, offered)
	}
	if d.maxRateHz > 0 && !within(t.deviceRateHz, d.minRateHz, d.maxRateHz) {
		return t, fmt.Errorf("a %s samples at %s to %s, not at %s: change --device-rate, --rate or --lo-offset",
			d.name, hertz(d.minRateHz), hertz(d.maxRateHz), hertz(t.deviceRateHz))
	}
	if d.dcSpike && s.LOOffsetHz == nil {
		switch ratio := t.ratio(); {
		case ratio >= 4:
			t.offsetHz = t.rateHz // what is left of the spike folds onto the empty centre carrier
		case ratio >= 2.5:
			t.offsetHz = 0.625 * t.rateHz
		}
		t.shiftHz = t.offsetHz
	}
	return t, t.check()
}

func defaultDeviceRate(d *driver, t tuning, offered []capi.Range) float64 {
	multiple := func(leastHz float64) float64 { return math.Ceil(leastHz/t.rateHz-1e-9) * t.rateHz }
	leastHz := max(t.spanHz(), d.goodRateHz)
	if roomy := multiple(max(leastHz, 3*t.rateHz)); d.dcSpike && roomy <= d.maxRateHz {
		return roomy
	}
	if !d.askRates {
		return multiple(leastHz)
	}
	bestHz := math.Inf(1)
	for _, r := range offered {
		if hz := multiple(max(leastHz, r.Min)); hz <= r.Max {
			bestHz = min(bestHz, hz)
		} else if r.Max >= leastHz {
			bestHz = min(bestHz, max(leastHz, r.Min))
		}
	}
	if math.IsInf(bestHz, 1) {
		return multiple(leastHz) // reading it back will tell
	}
	return bestHz
}

// settle takes in the rate that the device reports.
func (t *tuning) settle(d *driver, gotHz float64) error {
	t.tickRateHz = gotHz
	if math.Abs(gotHz/t.deviceRateHz-1) <= rateTolerance {
		if d.nominalTime {
			t.tickRateHz = t.deviceRateHz
		}
		return nil
	}
	if !within(gotHz, t.spanHz(), maxRatio*t.rateHz) {
		return fmt.Errorf("asked for %s samples/s, the radio chose %s: lower --rate, or give a --device-rate that it supports",
			hertz(t.deviceRateHz), hertz(gotHz))
	}
	t.deviceRateHz = gotHz
	return nil
}

func (t tuning) check() error {
	if t.spanHz() > t.deviceRateHz || t.ratio() > maxRatio {
		return fmt.Errorf("--rate %s with --lo-offset %s needs a --device-rate of %s to %s, not %s", hertz(t.rateHz),
			hertz(t.offsetHz), hertz(t.spanHz()), hertz(maxRatio*t.rateHz), hertz(t.deviceRateHz))
	}
	return nil
}

// spanHz is the width of the band, centred on the oscillator, that holds the waveform.
func (t tuning) spanHz() float64 { return t.rateHz + 2*math.Abs(t.shiftHz) }

// filterHz returns the narrowest filter that leaves the signal clear of its edge, or 0 for none.
func (t tuning) filterHz(offeredHz []float64) float64 {
	for _, hz := range offeredHz {
		if hz >= 1.15*t.spanHz() {
			return hz
		}
	}
	return 0
}

func (t tuning) ratio() float64 { return t.deviceRateHz / t.rateHz }

func (t tuning) ticksToSamples(ticks int64) int64 {
	return int64(math.Round(float64(ticks) / t.ratio()))
}

func (t tuning) samples(d time.Duration) int64 { return int64(math.Round(d.Seconds() * t.rateHz)) }

func (t tuning) duration(samples int64) time.Duration {
	return time.Duration(float64(samples) / t.rateHz * float64(time.Second))
}

// ticksToNs and nsToTicks round to the nearest, as the drivers do. They take whole seconds apart,
// since a float64 holds only 104 days of nanoseconds.
func (t tuning) ticksToNs(ticks int64) int64 {
	whole, fraction := math.Modf(t.tickRateHz)
	seconds := ticks / int64(whole)
	rest := float64(ticks-seconds*int64(whole)) - float64(seconds)*fraction
	return seconds*1e9 + int64(math.Round(rest*1e9/t.tickRateHz))
}

func (t tuning) nsToTicks(ns int64) int64 {
	whole, fraction := math.Modf(t.tickRateHz)
	seconds := ns / 1e9
	return seconds*int64(whole) + int64(math.Round(float64(seconds)*fraction+float64(ns%1e9)*t.tickRateHz/1e9))
}
