package soapy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"go.uber.org/zap"

	"tandem/radio/soapy/internal/capi"
)

const lockTimeout = 3 * time.Second // for an external reference

// configure applies the settings in the order that the drivers need: the clock, every rate, and
// then the rest. A new rate resets a HackRF's filter, and may move a USRP's other direction.
func (l *link) configure(ctx context.Context) error {
	if err := l.checkAbilities(); err != nil {
		return err
	}
	if err := l.setClockSource(ctx); err != nil {
		return fmt.Errorf("--clock-source: %w", err)
	}
	if l.driver.gainMovesFilter && l.Receive { // a new rate tunes the filter too
		if err := l.configureGains(capi.RX); err != nil {
			return err
		}
	}
	if err := l.setRates(l.channels()); err != nil {
		return err
	}
	for _, dir := range l.directions() {
		for i := range l.Channels {
			for _, set := range []func(capi.Channel) error{l.setFrequency, l.setBandwidth, l.setAntenna} {
				if err := set(capi.Channel{Dir: dir, Index: i}); err != nil {
					return err
				}
			}
		}
		if err := l.configureGains(dir); err != nil {
			return err
		}
	}
	return nil
}

func (l *link) configureGains(dir capi.Direction) error {
	l.limits[dir] = l.readGainLimits(capi.Channel{Dir: dir})
	return l.setGains(dir)
}

// confirmTuning reads the rate and the carrier back once the streams exist. A USRP lowers its
// master clock for a second channel only then, which can move either.
func (l *link) confirmTuning() error {
	for _, c := range l.channels() {
		if gotHz := l.device.Rate(c); math.Abs(gotHz-l.reportedRateHz) > rateTolerance*gotHz {
			return fmt.Errorf("its sample rate went from %s to %s when its streams were set up: give another --device-rate",
				hertz(l.reportedRateHz), hertz(gotHz))
		}
		if l.checkFrequency(c) == nil {
			continue
		}
		if err := l.setFrequency(c); err != nil {
			return err
		}
	}
	return nil
}

func (l *link) checkAbilities() error {
	switch {
	case l.Transmit && l.device.Channels(capi.TX) == 0:
		return errors.New("it cannot transmit, so it can only be a destination")
	case l.Receive && l.device.Channels(capi.RX) == 0:
		return errors.New("it cannot receive, so it can only be a source")
	case l.Receive && l.Transmit && !l.timed && l.args.remote():
		return errors.New("it cannot relay through SoapyRemote, whose server never stops receiving: run the relay on the radio's own host")
	}
	for _, dir := range l.directions() {
		if have := l.driver.channels(l.device, dir); have > 0 && have < l.Channels { // 0 is a call that failed
			return unsuitablef("--channels %d: it has only %d that can be used", l.Channels, have)
		}
	}
	return nil
}

// directions lists the streams to open, the receiver first.
func (l *link) directions() []capi.Direction {
	var dirs []capi.Direction
	if l.Receive || l.rxClock {
		dirs = append(dirs, capi.RX)
	}
	if l.Transmit {
		dirs = append(dirs, capi.TX)
	}
	return dirs
}

func (l *link) channels() []capi.Channel {
	var all []capi.Channel
	for _, dir := range l.directions() {
		for i := range l.Channels {
			all = append(all, capi.Channel{Dir: dir, Index: i})
		}
	}
	return all
}

// setClockSource checks the name first, because a driver with no such setting accepts any.
func (l *link) setClockSource(ctx context.Context) error {
	if l.ClockSource == "" {
		return nil
	}
	name, err := choose(l.ClockSource, l.device.ClockSources())
	if err != nil {
		return err
	}
	if err := l.device.SetClockSource(name); err != nil {
		return err
	}
	if name == "internal" || !slices.Contains(l.device.Sensors(), "ref_locked") {
		return nil
	}
	for start := time.Now(); l.device.Sensor("ref_locked") != "true"; {
		if time.Since(start) > lockTimeout {
			return fmt.Errorf("the radio did not lock to its %s reference within %v: check the cable and the 10 MHz level", name, lockTimeout)
		}
		if err := sleep(ctx, callTimeout); err != nil {
			return err
		}
	}
	return nil
}

func (l *link) setRates(channels []capi.Channel) error {
	var err error
	if l.tuning, err = planTuning(l.settings, l.driver, l.device.RateRanges(channels[0])); err != nil {
		return unsuitableError{err}
	}
	askedHz := l.deviceRateHz
	rated := channels
	// A bladeRF or a LimeSDR converts every time, also a burst's, at its receive rate.
	if l.timed && channels[0].Dir == capi.TX && l.device.Channels(capi.RX) > 0 {
		rated = append([]capi.Channel{{Dir: capi.RX}}, channels...)
	}
	for _, c := range rated {
		if err := l.device.SetRate(c, askedHz); err != nil {
			return fmt.Errorf("it refused %s samples/s (%w): change --rate or --device-rate", hertz(askedHz), err)
		}
	}
	gotHz := l.device.Rate(channels[0])
	l.reportedRateHz = gotHz
	for _, c := range channels {
		if otherHz := l.device.Rate(c); math.Abs(otherHz-gotHz) > 1e-9*gotHz {
			return fmt.Errorf("it chose two sample rates, %s and %s: give a --device-rate that it supports", hertz(gotHz), hertz(otherHz))
		}
	}
	if err := l.settle(l.driver, cmp.Or(gotHz, askedHz)); err != nil {
		return err
	}
	if l.deviceRateHz != askedHz {
		l.Log.Warn("the radio chose another sample rate, so samples are resampled",
			zap.String("asked", hertz(askedHz)), zap.String("got", hertz(gotHz)))
	}
	// Relays infer the source's sample clock from its carrier, so the two must be corrected together.
	l.deviceRateHz *= 1 + l.PPM*1e-6
	return nil
}

func (l *link) tunedHz() float64 { return (l.FreqHz + l.shiftHz) / (1 + l.PPM*1e-6) }

func (l *link) setFrequency(c capi.Channel) error {
	hz := l.tunedHz()
	ranges := l.device.FrequencyRanges(c)
	if len(ranges) > 0 && !slices.ContainsFunc(ranges, func(r capi.Range) bool { return within(hz, r.Min, r.Max) }) {
		return unsuitablef("--freq %s is outside its %s to %s", hertz(l.FreqHz), hertz(ranges[0].Min), hertz(ranges[len(ranges)-1].Max))
	}
	tune := args{}
	if l.offsetHz != l.shiftHz {
		tune[l.driver.offsetArg] = fmt.Sprintf("%.0f", l.offsetHz)
	}
	if err := l.device.SetFrequency(c, hz, tune.String()); err != nil {
		return fmt.Errorf("it refused --freq %s: %w", hertz(l.FreqHz), err)
	}
	return l.checkFrequency(c)
}

// checkFrequency catches a driver that clamps silently: we must not transmit anywhere but where we
// were told. One that cannot read its tuning back says 0.
func (l *link) checkFrequency(c capi.Channel) error {
	hz, gotHz := l.tunedHz(), l.device.Frequency(c)
	if gotHz == 0 || within(gotHz-hz, -0.01*l.rateHz, 0.01*l.rateHz) {
		return nil
	}
	remedy := "choose another --freq"
	if l.offsetHz != 0 {
		remedy += ", or a smaller --lo-offset"
	}
	return fmt.Errorf("asked to tune to %s, it tuned to %s: %s", hertz(hz), hertz(gotHz), remedy)
}

func (l *link) setBandwidth(c capi.Channel) error {
	hz := l.BandwidthHz
	if hz == 0 {
		hz = l.filterHz(l.driver.filtersHz)
		if hz == 0 {
			return nil
		}
	} else if leastHz := 0.8*l.rateHz + 2*math.Abs(l.offsetHz); hz < leastHz {
		return unsuitablef("--bandwidth %s would cut a signal that is %s off centre: give at least %s",
			hertz(hz), hertz(math.Abs(l.offsetHz)), hertz(leastHz))
	}
	if err := l.device.SetBandwidth(c, hz); err != nil {
		return fmt.Errorf("it refused --bandwidth %s: %w", hertz(hz), err)
	}
	return nil
}

func (l *link) setAntenna(c capi.Channel) error {
	offered := l.device.Antennas(c)
	name := l.RxAntenna
	if c.Dir == capi.TX {
		name = l.TxAntenna
	}
	if name == "" {
		defaults := append([]antenna{{"Auto", anyHz}}, l.driver.antennas[c.Dir]...)
		i := slices.IndexFunc(defaults, func(a antenna) bool { return l.FreqHz < a.belowHz && slices.Contains(offered, a.name) })
		if i < 0 {
			return nil
		}
		name = defaults[i].name
	}
	name, err := choose(name, offered)
	if err == nil {
		err = l.device.SetAntenna(c, name)
	}
	if err != nil {
		return fmt.Errorf("--%v-antenna: %w", c.Dir, err)
	}
	l.antennas[c.Dir] = name
	return nil
}
