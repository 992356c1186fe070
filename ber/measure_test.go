package ber

import (
	"context"
	"errors"
	"math"
	"reflect"
	"testing"
)

func TestResultDependsOnTheSeedAlone(t *testing.T) {
	b := mustNew(t, Config{Scheme: "tr-ofdm"})
	want := mustMeasure(t, b, 10, Options{Seed: 7, Workers: 1})
	for _, workers := range []int{2, 3, 16} {
		if got := mustMeasure(t, b, 10, Options{Seed: 7, Workers: workers}); !reflect.DeepEqual(got, want) {
			t.Errorf("%d workers: %+v, want %+v", workers, got, want)
		}
	}
	if other := mustMeasure(t, b, 10, Options{Seed: 8}); other.Count == want.Count {
		t.Error("another seed gave the same counts")
	}
}

// With one fade for 64 bits, an interval from bit counts would be less than half as wide.
func TestIntervalCoversTheTruthWhenErrorsCluster(t *testing.T) {
	const runs, snrDB = 200, 3
	b, truth := mustNew(t, Config{Scheme: "direct", Fading: "static"}), rayleigh(fromDB(snrDB), 1)
	b.batchTrials = 1024
	var covered int
	for seed := range uint64(runs) {
		p := mustMeasure(t, b, snrDB, Options{Seed: seed, Precision: 0.25, Workers: 1})
		if math.Abs(p.Rate()-truth) <= p.Rate()*p.RelCI95() {
			covered++
		}
	}
	if covered < 180 || covered == runs {
		t.Errorf("%d of %d intervals hold the closed form, want about 190", covered, runs)
	}
}

func TestLimitsEndAPoint(t *testing.T) {
	b := mustNew(t, Config{Scheme: "alamouti-2x2"})
	for snrDB, want := range map[float64]string{5: statusImprecise, 9: statusFewErrors, 40: statusNoErrors} {
		if p := mustMeasure(t, b, snrDB, Options{MaxTrials: 1 << 17}); p.Status() != want || p.Trials != 1<<17 {
			t.Errorf("%g dB: %s after %d bits, want %s", snrDB, p.Status(), p.Trials, want)
		}
	}
	b.batchTrials = 128
	for _, snrDB := range []float64{7, 40} {
		if p := mustMeasure(t, b, snrDB, Options{}); p.Status() == statusOK {
			t.Errorf("%g dB did not end at the default limit: %+v", snrDB, p)
		}
	}
}

func TestCancellingStopsAPoint(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := mustNew(t, Config{Scheme: "ot-af"}).Measure(ctx, 40, Options{MaxTrials: math.MaxInt64, Progress: func(Point) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
