package ber

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	// DefaultPrecision is the RelCI95 at which a point ends by default.
	DefaultPrecision = 0.05
	minPrecision     = 0.001
	maxWorkers       = 4096

	// The default limits, in batches. A point may run for limitBatches over
	// the precision squared, so the lowest rate that it can resolve does not
	// depend on the precision. One that could get there shows errors long
	// before errorlessBatches.
	limitBatches     = 8
	errorlessBatches = 320
)

// Options says how a point is measured. The zero value is usable.
type Options struct {
	Seed      uint64
	Precision float64 // the RelCI95 to reach; 0 means DefaultPrecision
	// MaxTrials ends a point after about this many bits or frames. With 0, the
	// limit is 5.2e5/Precision² bits or 512/Precision² frames, and at least
	// 2.1e7 bits or 20480 frames, where a point with no errors ends.
	MaxTrials int64
	Workers   int         // goroutines; 0 means one for each core. The result does not depend on it.
	Progress  func(Point) // if set, is given the point so far every few milliseconds
}

// Check reports an option that is out of range.
func (o Options) Check() error {
	switch {
	case o.Precision != 0 && !(o.Precision >= minPrecision && o.Precision < 1):
		return fmt.Errorf("--precision is a fraction from %g to below 1, such as 0.05 for 5%%, not %g", minPrecision, o.Precision)
	case o.MaxTrials < 0:
		return fmt.Errorf("the limit on a point's length must not be negative, but is %d", o.MaxTrials)
	case o.Workers < 0 || o.Workers > maxWorkers:
		return fmt.Errorf("--workers must be from 1 to %d, not %d", maxWorkers, o.Workers)
	}
	return nil
}

// Measure simulates until the point has its precision or reaches the limit.
// If ctx ends first, it returns ctx's error.
//
// Work is cut into numbered batches, each seeded from the seed, the SNR and
// its number. They are added in order and the rule for stopping is tried after
// each, so neither the number of cores nor their timing changes the result.
func (b *Benchmark) Measure(ctx context.Context, snrDB float64, o Options) (Point, error) {
	if err := cmp.Or(o.Check(), checkSNR(snrDB)); err != nil {
		return Point{}, err
	}
	p := Point{Curve: b.curve, SNRdB: roundSNR(snrDB), Precision: cmp.Or(o.Precision, DefaultPrecision), Seeds: []uint64{o.Seed}}
	p.AirtimeSamples = int64(b.airtimeSamples)

	type batch struct {
		number             int64
		count, payloadBits Count
		err                error
	}
	var (
		workers sync.WaitGroup
		started atomic.Int64
		done    = make(chan batch, 1)
	)
	running, stop := context.WithCancel(ctx)
	defer workers.Wait()
	defer stop()
	for range cmp.Or(o.Workers, runtime.GOMAXPROCS(0)) {
		simulate, err := b.newWorker(p.SNRdB)
		if err != nil {
			return Point{}, err
		}
		snrDB := p.SNRdB
		workers.Go(func() {
			for running.Err() == nil {
				next := batch{number: started.Add(1) - 1}
				r := newRandom(o.Seed, snrDB, next.number)
				for next.count.Trials < b.batchTrials && next.err == nil && running.Err() == nil {
					next.err = simulate(r, &next.count, &next.payloadBits)
				}
				if running.Err() != nil {
					return // the batch may be short
				}
				select {
				case done <- next:
				case <-running.Done():
				}
			}
		})
	}

	waiting := map[int64]batch{}
	for number := int64(0); ; number++ {
		for waiting[number].count.Draws == 0 {
			select {
			case finished := <-done:
				if finished.err != nil {
					return Point{}, fmt.Errorf("%v at %g dB: %w", p.Curve, p.SNRdB, finished.err)
				}
				waiting[finished.number] = finished
			case <-ctx.Done():
				return Point{}, ctx.Err()
			}
		}
		p.add(waiting[number].count)
		p.PayloadBits.add(waiting[number].payloadBits)
		delete(waiting, number)
		if p.within(p.Precision) || o.atLimit(p, number+1) {
			return p, nil
		}
		if o.Progress != nil {
			o.Progress(p)
		}
	}
}

// newWorker returns the benchmark's simulator, in the more general form.
func (b *Benchmark) newWorker(snrDB float64) (frameSimulator, error) {
	if b.newFrameSimulator != nil {
		return b.newFrameSimulator(snrDB)
	}
	simulate, err := b.newSimulator(snrDB)
	return func(r *random, count, _ *Count) error {
		simulate(r, count)
		return nil
	}, err
}

func (o Options) atLimit(p Point, batches int64) bool {
	if o.MaxTrials > 0 {
		return p.Trials >= o.MaxTrials
	}
	if p.Errors == 0 {
		return batches >= errorlessBatches
	}
	return float64(batches) >= max(limitBatches/(p.Precision*p.Precision), errorlessBatches)
}
