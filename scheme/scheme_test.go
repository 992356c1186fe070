package scheme

import (
	"math"
	"slices"
	"testing"

	"tandem/dsp"
	"tandem/frame"
	"tandem/sync"
)

func TestPlanRefusesEveryNumberWithoutAScheme(t *testing.T) {
	for number := range 256 {
		_, _, err := Plan(&frame.Header{Scheme: uint8(number), Relays: 1, PayloadBytes: 10})
		if known := number < len(table) && table[number] != nil; known != (err == nil) {
			t.Errorf("number %d: got %v", number, err)
		}
	}
}

func TestPlanRefusesWhatNoHeaderCanHold(t *testing.T) {
	for _, name := range NamesWhere(func(s *Scheme) bool { return s.MaxRelays > 0 }) {
		for _, h := range []frame.Header{
			{Relays: 0, PayloadBytes: 1}, {Relays: 5, PayloadBytes: 1}, {Relays: 1}, {Relays: 1, PayloadBytes: math.MaxInt},
			{Relays: 1, PayloadBytes: 1, Mod: 9}, {Relays: 1, PayloadBytes: 1, FEC: 9},
			{Relays: 1, PayloadBytes: 1, SpreadSamples: -1}, {Relays: 1, PayloadBytes: 1, SpreadSamples: math.MaxInt},
		} {
			_, h.Scheme, _ = Lookup(name)
			if _, _, err := Plan(&h); err == nil {
				t.Errorf("%s accepts %+v", name, h)
			}
		}
	}
}

func TestEverySchemeIsDescribedInFull(t *testing.T) {
	for number, s := range table {
		if s == nil {
			continue
		}
		if _, found, _ := Lookup(s.Name); int(found) != number {
			t.Errorf("numbers %d and %d are both %s", found, number, s.Name)
		}
		senders := s.layout(&frame.Header{Relays: frame.MaxRelays, PayloadBytes: 1}).Senders
		if s.Antennas < 1 || s.Antennas > sync.MaxAntennas || senders > frame.MaxRelays ||
			s.DefaultRelays < min(1, s.MaxRelays) || s.DefaultRelays > s.MaxRelays || !slices.Contains(s.Detectors(), defaultDetector) {
			t.Errorf("impossible properties: %+v", *s)
		}
	}
}

// The spoiled row comes from a strong relay with a clean beacon and pilots, so it is trusted most.
func TestOTPDecodesAroundOneSpoiledRow(t *testing.T) {
	for relays := 2; relays <= frame.MaxRelays; relays++ {
		for spoiled := range relays {
			r := newTrial(t, "otp-df", frame.Header{Mod: dsp.QPSK, FEC: frame.FEC12, Relays: relays, PayloadBytes: 200})
			bursts := r.slot(30)
			junk := make([]complex64, (otpSegments(&r.header)-1)*segmentData)
			for i := range junk {
				junk[i] = dsp.QPSK.Points()[r.rng.IntN(4)]
			}
			row := bursts[spoiled][0]
			r.worker.(*otpWorker).writePlain(row[frame.BeaconSamples:], junk, false)
			dsp.Scale(row, row, 2)

			var e Evidence
			r.worker.Relayed(&e, r.hear(25, bursts...))
			if !r.decodes(&e) {
				t.Errorf("lost with row %d of %d spoiled", spoiled+1, relays)
			}
		}
	}
}

// Soft bits are calibrated when z/gain misses its symbol by a variance of 1/gain. Here nearly all
// of that is the relays' noise, which the destination's own measurements do not show.
func TestSoftBitsCountTheForwardedNoise(t *testing.T) {
	for _, name := range []string{"tr-ofdm", "combined-ofdm"} {
		r := newTrial(t, name, frame.Header{Mod: dsp.BPSK, FEC: frame.FEC12, Relays: 2, PayloadBytes: 300})
		var e Evidence
		r.worker.Relayed(&e, r.hear(30, r.slot(8)...))

		// A true log-likelihood ratio in Gaussian noise has a variance of twice its mean.
		sent := new(coder).encode(&r.header, r.payload, dataSymbols(&r.header))
		var mean, square float64
		for i, x := range sent {
			llr := float64(e.relayed[i] * real(x))
			mean += llr / float64(len(sent))
			square += llr * llr / float64(len(sent))
		}
		if ratio := (square - mean*mean) / (2 * math.Abs(mean)); ratio < 0.5 || ratio > 2 {
			t.Errorf("%s: the soft bits are %.1f times as sure as they should be", name, ratio)
		}
	}
}
