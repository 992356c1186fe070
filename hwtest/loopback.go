package hwtest

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"tandem/radio"
)

const (
	trials = 40 // bursts for each turnaround
	// maxSpreadSamples is how far apart timed bursts may land: half of the default --max-delay.
	maxSpreadSamples = 4
	easyTurnaround   = 200 * time.Millisecond
	// decodeAllowance is added to the radio's own turnaround, for the relay's work.
	decodeAllowance = 5 * time.Millisecond
)

// turnaroundsMs are tried in turn, until one fails.
var turnaroundsMs = []int{100, 50, 30, 20, 15, 10, 7, 5, 4, 3, 2, 1}

// Timing is what a radio that hears its own bursts can tell of itself.
type Timing struct {
	// FixedDelaySamples is how long after its time a burst is received, and SpreadSamples the
	// difference between the latest burst and the earliest.
	FixedDelaySamples, SpreadSamples float64
	SNRdB                            float64
	// Turnaround is the shortest tried, from a sample's arrival to a burst's start, that every burst
	// kept. SafeTurnaround is twice that, and time to decode.
	Turnaround, SafeTurnaround time.Duration
}

// Loopback sends timed bursts and listens for them on the same radio, as a relay would answer what
// it has just received. progress, if not nil, is told how many bursts kept each turnaround.
func Loopback(ctx context.Context, r radio.Radio, progress func(turnaround time.Duration, kept, of int)) (Timing, error) {
	info := r.Info()
	if !info.Timed {
		return Timing{}, failf("a %s has no timestamps, so it has no fixed delay to measure: use it as a source, a destination, "+
			"or a relay for a source with --preset hackrf", info.Name)
	}
	limited, cancel := withDeadline(ctx, info, time.Minute)
	defer cancel()
	l := &loop{radio: r, rateHz: info.RateHz, buffer: newBuffer(info.RxChannels), probe: newProbe(probeSamples)}
	l.reach = max(512, l.samples(300*time.Microsecond))

	echoes, err := l.try(limited, easyTurnaround)
	if err != nil {
		return Timing{}, explainStop(ctx, err)
	}
	timing, err := judge(echoes)
	if err != nil {
		return Timing{}, err
	}
	for _, ms := range turnaroundsMs {
		turnaround := time.Duration(ms) * time.Millisecond
		if echoes, err = l.try(limited, turnaround); err != nil {
			return Timing{}, explainStop(ctx, err)
		}
		// A burst that lost its head is found, but with less of its power.
		kept := len(slices.DeleteFunc(echoes, func(e echo) bool {
			return !e.found || e.snrDB < min(timing.SNRdB-3, 20) || math.Abs(e.at-timing.FixedDelaySamples) > maxSpreadSamples
		}))
		if progress != nil {
			progress(turnaround, kept, trials)
		}
		if kept < trials {
			break
		}
		timing.Turnaround = turnaround
	}
	timing.SafeTurnaround = 2*timing.Turnaround + decodeAllowance
	return timing, nil
}

// judge draws the figures from bursts that had ample time.
func judge(echoes []echo) (Timing, error) {
	var delays, snrs []float64
	for _, e := range echoes {
		if e.clipped {
			return Timing{}, failf("the receiver clips: lower --tx-gain or --rx-gain, or add attenuation")
		}
		if e.found {
			delays, snrs = append(delays, e.at), append(snrs, e.snrDB)
		}
	}
	switch {
	case len(echoes) < trials:
		return Timing{}, failf("%d of %d bursts were late or met lost samples, with %v to spare: run `tandem hwtest stream` first",
			trials-len(echoes), trials, easyTurnaround)
	case len(delays) == 0:
		return Timing{}, failf("no burst came back: join the transmit port to the receive port through 30 dB or more, " +
			"check --tx-antenna and --rx-antenna, then raise the gains")
	case quantile(snrs, 0.5) < minSNRdB:
		return Timing{}, failf("the bursts came back too weak to time: raise --tx-gain or --rx-gain, or use less attenuation")
	case len(delays) < trials:
		return Timing{}, failf("only %d of %d bursts came back: the radio drops timed bursts, or the cable is loose", len(delays), trials)
	}
	spread := slices.Max(delays) - slices.Min(delays)
	if spread > maxSpreadSamples {
		return Timing{}, failf("the bursts did not keep their time, so this radio cannot be one of several simultaneous relays: use --scheme otp-df")
	}
	return Timing{FixedDelaySamples: quantile(delays, 0.5), SpreadSamples: spread, SNRdB: quantile(snrs, 0.5), Turnaround: easyTurnaround}, nil
}

type loop struct {
	radio  radio.Radio
	rateHz float64
	buffer [][]complex64
	probe  []complex64
	reach  int64 // how far either side of its time a burst is sought
	head   int64 // the time just after the last sample read
}

func (l *loop) samples(d time.Duration) int64 { return int64(d.Seconds() * l.rateHz) }

// flight is a burst that has been sent, and the samples around its time.
type flight struct {
	from    int64
	capture []complex64
}

// try sends a run of bursts, each a turnaround after the newest sample. It returns an echo, timed
// from when it was due, for each burst that the radio took and whose samples were not lost.
func (l *loop) try(ctx context.Context, turnaround time.Duration) ([]echo, error) {
	length := int(2*l.reach) + len(l.probe)
	spacing := max(2*int64(length), l.samples(10*time.Millisecond))
	var flights []flight
	if err := l.read(ctx, nil); err != nil {
		return nil, err
	}
	next := l.head + l.samples(500*time.Millisecond) // time to catch up after the last run's sums
	for range trials {
		if err := l.readUntil(ctx, next, flights); err != nil {
			return nil, err
		}
		at := l.head + max(l.samples(turnaround), l.reach)
		switch err := l.radio.Send(ctx, radio.Burst{At: at, Samples: [][]complex64{l.probe}}); {
		case err == nil:
			flights = append(flights, flight{at - l.reach, make([]complex64, 0, length)})
		case !errors.Is(err, radio.ErrLate):
			return nil, cmp.Or(checkSteady(l.radio), err)
		}
		next = l.head + spacing
	}
	if err := l.readUntil(ctx, next+l.samples(turnaround), flights); err != nil {
		return nil, err
	}
	// Bursts lost to an outage would pass for a turnaround that is too short.
	if err := checkSteady(l.radio); err != nil {
		return nil, err
	}

	var echoes []echo
	for _, f := range flights {
		if len(f.capture) == length {
			e := findEcho(f.capture, l.probe)
			e.at -= float64(l.reach)
			echoes = append(echoes, e)
		}
	}
	return echoes, nil
}

func (l *loop) readUntil(ctx context.Context, until int64, flights []flight) error {
	for l.head < until {
		if err := l.read(ctx, flights); err != nil {
			return err
		}
	}
	return nil
}

func (l *loop) read(ctx context.Context, flights []flight) error {
	block, err := l.radio.Read(ctx, l.buffer)
	if err != nil {
		return err
	}
	l.head = block.At + int64(block.N)
	for i := range flights {
		f := &flights[i]
		if from := f.from + int64(len(f.capture)) - block.At; from >= 0 && from < int64(block.N) {
			fresh := l.buffer[0][from:block.N]
			f.capture = append(f.capture, fresh[:min(len(fresh), cap(f.capture)-len(f.capture))]...)
		}
	}
	return nil
}
