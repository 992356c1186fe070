package replay

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"tandem/cmd/internal/cli"
	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
)

// usualRatesHz are those that radios and their programs offer, and at which links are run.
var usualRatesHz = []float64{
	125e3, 200e3, 250e3, 500e3, 1e6, 1.024e6, 1.25e6, 1.5e6, 1.536e6, 1.8e6, 1.92e6, 2e6, 2.048e6, 2.4e6, 2.5e6, 2.56e6, 2.88e6, 3e6, 3.2e6,
	3.84e6, 4e6, 5e6, 6e6, 6.25e6, 7.68e6, 8e6, 10e6, 12e6, 12.5e6, 15.36e6, 16e6, 20e6, 25e6, 30.72e6, 40e6, 50e6, 56e6, 61.44e6,
}

// assumedRateHz is the waveform's when neither the file nor a flag gives any rate.
const assumedRateHz = 2e6

// Advice is how a recording should be read. Its zero value is no advice.
type Advice struct {
	// Flags are all that reading it takes, if Decodes or WrongType.
	Flags string `json:"flags"`
	// Decodes is true if frames came through with those flags.
	Decodes bool `json:"decodes"`
	// WrongType is true if its samples are not of the type that they were read as.
	WrongType bool `json:"wrong_type"`

	text string
}

// String is empty unless other flags would do better.
func (a Advice) String() string { return a.text }

// CheckType returns advice only if the stored bytes do not fit the type that in reads them as.
func CheckType(ctx context.Context, in *recording.Reader) Advice {
	better := betterType(ctx, in)
	if !better.Known() {
		return Advice{}
	}
	return Advice{Flags: "--format " + better.Flag(), WrongType: true, text: wrongType(in, better) + ": give --format " + better.Flag()}
}

func wrongType(in *recording.Reader, better sample.Type) string {
	return fmt.Sprintf("the samples were read as %s, but look like %s", in.Type.Flag(), better.Flag())
}

func betterType(ctx context.Context, in *recording.Reader) sample.Type {
	const enoughBlocks, mostBytes = 256, 256 << 20
	if in.Reopen == nil {
		return sample.Type{}
	}
	again, err := in.Reopen(ctx, in.Options)
	if err != nil {
		return sample.Type{}
	}
	defer again.Close()
	fit, stored := sample.NewFit(in.Type), bufio.NewReaderSize(io.LimitReader(again.StoredBytes(ctx), mostBytes), 1<<16)
	var block [sample.FitBlockBytes]byte
	for fit.Blocks < enoughBlocks {
		if _, err := io.ReadFull(stored, block[:]); err != nil {
			break
		}
		fit.Add(&block)
	}
	return fit.Better()
}

// Advise looks for frames under other sample types, usual rates and offsets. It reads the start
// of the recording again, so in must still be open.
func Advise(ctx context.Context, in *recording.Reader, network uint8) Advice {
	return advise(ctx, in, network, searchedSamples)
}

// advise searches so many of the first samples, or all that it may if they are of another type.
func advise(ctx context.Context, in *recording.Reader, network uint8, samples int) Advice {
	if in.Reopen == nil {
		return Advice{}
	}
	given, t := in.Options, trials{in.Reopen, network}
	given.RateHz = cmp.Or(in.RateHz, assumedRateHz)
	retyped, better := given, betterType(ctx, in)
	if better.Known() {
		retyped.Format, samples = better.Flag(), searchedSamples
	}
	readings := slices.Concat([]recording.ReadOptions{given}, t.sightedReadings(ctx, retyped, in.Stated.RateHz, samples))
	if better.Known() {
		readings = slices.Insert(readings, 1, retyped)
	}
	best, high := 0, score{}
	if len(readings) > 1 { // with no beacon in sight, there is nothing to try
		best, high = t.best(ctx, readings, searchedSamples)
	}

	a := Advice{Flags: flagsOf(readings[best]), Decodes: high.frames > 0}
	switch {
	case best == 0 && a.Decodes && in.RateHz != 0:
	case best == 0 && a.Decodes:
		a.text = "frames decode with " + a.Flags
	case best == 0 && better.Known():
		return CheckType(ctx, in)
	case best == 0:
		return Advice{}
	case better.Known():
		a.WrongType, a.text = true, wrongType(in, better)+": give "+a.Flags
	default:
		a.text = "its bursts are at another rate or offset: give " + a.Flags
	}
	return a
}

// sightedReadings returns opt as it would have to be for each beacon that the search finds.
func (t trials) sightedReadings(ctx context.Context, opt recording.ReadOptions, statedHz float64, samples int) (readings []recording.ReadOptions) {
	untuned := opt
	untuned.Tuning = recording.Tuning{SwapIQ: opt.SwapIQ}
	in, err := t.reopen(ctx, untuned)
	if err != nil {
		return nil
	}
	defer in.Close()
	pairs := usualPairs(opt.Tuning, statedHz)
	ratios := make([]float64, len(pairs))
	for i, pair := range pairs {
		ratios[i] = pair.ratio()
	}
	for _, s := range search(ctx, in, ratios, samples) {
		pair, reading := pairs[slices.Index(ratios, s.ratio)], opt
		stepHz := math.Pow(10, math.Round(math.Log10(pair.linkHz/200)))
		reading.Tuning = recording.Tuning{
			RateHz: pair.linkHz, DeviceRateHz: pair.fileHz, SwapIQ: opt.SwapIQ != s.mirrored,
			LOOffsetHz: -math.Round(s.offsetCycles*pair.fileHz/stepHz) * stepHz,
		}
		// Another offset may be no more than the crystals' error, which the receiver takes care of.
		if math.Abs(reading.LOOffsetHz-opt.LOOffsetHz) < pair.linkHz/50 {
			reading.LOOffsetHz = opt.LOOffsetHz
		}
		readings = append(readings, reading)
	}
	return readings
}

// rates is a guess at a file's rate and its link's.
type rates struct{ fileHz, linkHz float64 }

func (r rates) ratio() float64 { return r.fileHz / r.linkHz }

// usualPairs has one pair for each ratio, since the samples tell no more than that. It is the pair
// that keeps most of what the file and the flags say.
func usualPairs(t recording.Tuning, statedHz float64) (pairs []rates) {
	const leastRatio = 0.85 // the carriers just fit
	add := func(fileHz, linkHz float64) {
		pair := rates{fileHz, linkHz}
		known := slices.ContainsFunc(pairs, func(other rates) bool { return math.Abs(other.ratio()/pair.ratio()-1) < 1e-9 })
		if pair.ratio() >= leastRatio && pair.ratio() <= maxRatio && !known {
			pairs = append(pairs, pair)
		}
	}
	fileHz := cmp.Or(t.DeviceRateHz, statedHz)
	add(cmp.Or(t.DeviceRateHz, t.RateHz), t.RateHz)
	add(fileHz, t.RateHz)
	for _, hz := range usualRatesHz {
		add(fileHz, hz)
	}
	for _, hz := range usualRatesHz {
		add(hz, t.RateHz)
	}
	for _, hz := range usualRatesHz { // --rate may have been given the file's own
		add(t.RateHz, hz)
	}
	return pairs
}

func flagsOf(opt recording.ReadOptions) string {
	var flags []string
	if opt.Format != "" {
		flags = append(flags, "--format", opt.Format)
	}
	flags = append(flags, "--rate", cli.Hertz(opt.RateHz).String())
	if opt.DeviceRateHz != 0 && container.Differ(opt.DeviceRateHz, opt.RateHz) {
		flags = append(flags, "--device-rate", cli.Hertz(opt.DeviceRateHz).String())
	}
	if opt.LOOffsetHz != 0 {
		flags = append(flags, "--lo-offset", cli.Hertz(opt.LOOffsetHz).String())
	}
	if opt.SwapIQ {
		flags = append(flags, "--swap-iq")
	}
	return strings.Join(flags, " ")
}
