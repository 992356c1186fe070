package hwtest

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"time"

	"tandem/dsp"
	"tandem/radio"
)

// Reception is what a spell of receiving found.
type Reception struct {
	Samples int64
	// LevelDB is the power without DC, and DCDB that of DC, relative to full scale.
	LevelDB, DCDB float64
}

// Receive reads for a time, and fails if any sample was lost, or the samples are dead or clipped.
func Receive(ctx context.Context, r radio.Radio, d time.Duration) (Reception, error) {
	info := r.Info()
	buffer := newBuffer(info.RxChannels)
	want := max(int64(d.Seconds()*info.RateHz), 1)
	var (
		got                  Reception
		sum                  complex128
		energy               float64
		gaps, clipped, reads int
	)
	limited, cancel := withDeadline(ctx, info, d)
	defer cancel()
	pace := newPace(info.RateHz, want)
	for ; got.Samples < want; reads++ {
		block, err := r.Read(limited, buffer)
		if err != nil {
			return Reception{}, explainStop(ctx, err)
		}
		x := buffer[0][:block.N]
		blockSum, blockEnergy := dsp.Moments(x)
		got.Samples, sum, energy = got.Samples+int64(block.N), sum+complex128(blockSum), energy+float64(blockEnergy)
		pace.note(got.Samples, time.Now())
		if block.Overflow {
			gaps++
		}
		if dsp.Peak(x) >= clipLevel {
			clipped++
		}
	}
	dc := math.Pow(cmplx.Abs(sum)/float64(got.Samples), 2)
	power := energy/float64(got.Samples) - dc
	if err := checkSteady(r); err != nil {
		return Reception{}, err
	}
	switch {
	case gaps > 0:
		return Reception{}, failf("samples were lost %d times in %v: lower --rate or --device-rate, or give the radio a USB controller of its own", gaps, d)
	case info.Live && !info.Timed && pace.shortfall() > 0:
		return Reception{}, failf("%v of samples never came, though the driver reported no loss: lower --rate or --device-rate, "+
			"or give the radio a USB controller of its own", pace.shortfall().Round(time.Millisecond))
	case !(power > 1e-14+1e-4*dc):
		return Reception{}, failf("the samples do not vary, not even with noise: raise --rx-gain")
	case clipped > reads/100:
		return Reception{}, failf("%d%% of the blocks clip: lower --rx-gain, or add attenuation", 100*clipped/reads)
	}
	got.LevelDB, got.DCDB = decibels(power), decibels(dc)
	return got, nil
}

// Transmit sends noise-like bursts for a time, half of it on the air, on a radio that does not
// receive. It returns their number, and fails if any was late or cut.
func Transmit(ctx context.Context, r radio.Radio, d time.Duration) (bursts int, err error) {
	info := r.Info()
	var burst radio.Burst
	for range info.TxChannels {
		burst.Samples = append(burst.Samples, newProbe(4*probeSamples))
	}
	step := 2 * int64(len(burst.Samples[0]))
	limited, cancel := withDeadline(ctx, info, d)
	defer cancel()
	var late int64
	burst.At = r.Earliest()
	for end := burst.At + max(int64(d.Seconds()*info.RateHz), 1); burst.At < end; bursts++ {
		if err := r.Send(limited, burst); errors.Is(err, radio.ErrLate) {
			late++
		} else if err != nil {
			return 0, explainStop(ctx, err)
		}
		burst.At = max(burst.At+step, r.Earliest())
	}
	// Long enough for the device to have sent the last burst, and to have reported on it.
	if err := r.Silence(limited, burst.At+int64(0.5*info.RateHz)); err != nil {
		return 0, explainStop(ctx, err)
	}
	if s := r.Stats(); late+s.LateBursts+s.Underflows+s.Reopens > 0 {
		return 0, failf("of %d bursts %d were late, with %d underflows and %d reopenings: lower --rate or --device-rate, or free the host's CPU",
			bursts, late+s.LateBursts, s.Underflows, s.Reopens)
	}
	return bursts, nil
}

// checkSteady fails if the radio, or its driver, has stopped since it was opened.
func checkSteady(r radio.Radio) error {
	const remedy = "try another USB cable or port, or a powered hub"
	switch s := r.Stats(); {
	case s.Down:
		return failf("the radio stopped, and has not come back: " + remedy)
	case s.Reopens > 0:
		return failf("the radio stopped %d times and was opened again: "+remedy, s.Reopens)
	}
	return nil
}

// withDeadline stops a check on a radio that has gone, which would otherwise wait for its return.
func withDeadline(ctx context.Context, info radio.Info, d time.Duration) (context.Context, context.CancelFunc) {
	if !info.Live {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, 2*d+10*time.Second)
}

func explainStop(ctx context.Context, err error) error {
	if ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded) {
		return failf("the radio stopped, or is far slower than --rate: check its USB cable and its power")
	}
	return err
}
