package measure

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"gonum.org/v1/gonum/integrate/quad"

	"tandem/cmd/internal/plan"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newMeasurement(t *testing.T, p *plan.Plan, workers int) *Measurement {
	return must(New(t.Context(), p, Options{Workers: workers, Log: zap.NewNop()}))
}

func measureAll(t *testing.T, p *plan.Plan, workers int) *Record {
	t.Helper()
	r := NewRecord(p)
	if err := newMeasurement(t, p, workers).Run(t.Context(), r, func(int) error { return nil }); err != nil {
		t.Fatal(err)
	}
	return r
}

// directPlan has one link, whose mean SNR is the source's gain.
func directPlan(t *testing.T, fading, rest string) *plan.Plan {
	folder := t.TempDir()
	scenario := `rate = "250k"
		node = [{name = "source", reference_tx_gain_db = 0}, {name = "destination"}]
		link = [{from = "source", to = "destination", snr_db = 0, ` + fading + `}]`
	if err := os.WriteFile(filepath.Join(folder, "s.toml"), []byte(scenario), 0o600); err != nil {
		t.Fatal(err)
	}
	return must(plan.Parse("scenario = 's.toml'\nsource.scheme = 'direct'\nsource.fec = 'none'\nsource.frame-bytes = 100\n"+rest, folder))
}

// rayleighFER is the mean, over an exponential SNR x on each carrier, of 1 − (1 − Q(√x))^bits:
// uncoded QPSK with 100 bytes and a CRC, on 52 carriers of 64.
func rayleighFER(snrDB float64) float64 {
	const bits = 8 * 104
	mean := math.Pow(10, snrDB/10) * 64 / 52
	return quad.Fixed(func(x float64) float64 {
		return (1 - math.Pow(1-math.Erfc(math.Sqrt(x/2))/2, bits)) * math.Exp(-x/mean) / mean
	}, 0, 60, 200, nil, 0)
}

func TestDirectLiesOnTheClosedForm(t *testing.T) {
	t.Parallel()
	p := directPlan(t, `fading = "rayleigh", redraw = true`, "frames = 3000\nrounds = 20\nsource.tx-gain = [10, 15, 20]")
	for _, row := range NewResults(p, measureAll(t, p, 0)).rows {
		snrDB := row.point[len(row.point)-1].(float64)
		want := rayleighFER(snrDB)
		if sigma := math.Sqrt(want * (1 - want) / 3000); math.Abs(row.fer.rate-want) > 3.5*sigma || row.Frames != 3000 {
			t.Errorf("at %v dB, %d of %d frames were lost; want %.4f", snrDB, row.FrameErrors, row.Frames, want)
		}
		if got := row.snrDB("source_destination"); math.Abs(got-snrDB) > 0.5 {
			t.Errorf("at %v dB the hop reads %.2f", snrDB, got)
		}
	}
}

// A fade here outlasts most of a visit, so that a visit loses all its frames, or none, or a stretch.
func TestIntervalsCoverTheTruthWhenLossesCluster(t *testing.T) {
	t.Parallel()
	const runs, frames = 1000, 20
	random := rand.New(rand.NewPCG(1, 2))
	for _, truth := range []float64{0.5, 0.15, 0.05, 0.02} {
		covered, binomialCovered := 0.0, 0.0
		for range runs {
			visits := make([]Count, 50)
			for i := range visits {
				visits[i].Frames = frames
				faded := false
				for f := range frames {
					if f == 0 || random.Float64() < 0.1 {
						faded = random.Float64() < truth
					}
					if faded {
						visits[i].FrameErrors++
					}
				}
			}
			e := estimateFrom(visits)
			if e.low <= truth && truth <= e.high {
				covered += 1.0 / runs
			}
			if math.Abs(e.rate-truth) <= 1.96*math.Sqrt(e.rate*(1-e.rate)/(50*frames)) {
				binomialCovered += 1.0 / runs
			}
		}
		if covered < 0.935 || covered > 0.99 || binomialCovered > 0.6 {
			t.Errorf("at a rate of %v the intervals cover %.3f, and binomial ones %.3f", truth, covered, binomialCovered)
		}
	}
}

func TestIntervalsAtTheEdges(t *testing.T) {
	for _, c := range []struct {
		errors    []int64
		low, high float64
	}{
		{[]int64{0, 0, 0, 0}, 0, 1 - math.Pow(0.025, 0.25)},
		{[]int64{5, 5, 5, 5}, math.Pow(0.025, 0.25), 1},
		{[]int64{1, 1}, 0.02521, 0.55610}, // Clopper and Pearson's for 2 of 10
		{[]int64{2}, 0, 1},
	} {
		var visits []Count
		for _, e := range c.errors {
			visits = append(visits, Count{Frames: 5, FrameErrors: e})
		}
		if e := estimateFrom(visits); !(math.Abs(e.low-c.low)+math.Abs(e.high-c.high) < 1e-4) {
			t.Errorf("%v: got %+v, want %v to %v", c.errors, e, c.low, c.high)
		}
	}
}

func TestEveryFrameCountsAtADeadPointAndAtAPerfectOne(t *testing.T) {
	t.Parallel()
	p := must(plan.Parse(`frames = 21
		rounds = 2
		source = {scheme = ["tr-ofdm", "otp-df", "nt-af"], frame-bytes = 10, tx-gain = [-60, 45], turnaround = "60ms"}
		air.fading = "phase"`, ""))
	for _, row := range NewResults(p, measureAll(t, p, 0)).rows {
		got := fmt.Sprint(row.Frames, row.FrameErrors, row.Unheard, row.BitErrors, row.DeliveredBits, len(row.Hops) > 2, row.Faults)
		want := "21 0 0 0 1680 true {0 0 0 0 0}"
		if strings.Contains(p.Label(row.point), "-60") {
			want = "21 21 21 840 0 false {0 0 0 0 0}"
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", p.Label(row.point), got, want)
		}
	}
}

func TestLateRelaysAreCountedApartFromTheChannel(t *testing.T) {
	t.Parallel()
	p := must(plan.Parse("frames = 10\nrounds = 2\nsource = {frame-bytes = 10, turnaround = ['0s', '20ms']}", ""))
	rows := NewResults(p, measureAll(t, p, 0)).rows
	if rows[0].Faults.LateBursts == 0 || rows[0].clean.Frames != 0 || rows[1].Faults.LateBursts != 0 || rows[1].clean.Frames != 10 {
		t.Errorf("with no turnaround: %+v\nwith one: %+v", rows[0], rows[1])
	}
}

func TestAResumedRunEqualsAWholeOneOnAnyNumberOfCores(t *testing.T) {
	t.Parallel()
	p := must(plan.Parse("frames = 40\nrounds = 4\nsource = {frame-bytes = 20}\nall.tx-gain = [14, 17, 20]", ""))
	whole, r := measureAll(t, p, 1), NewRecord(p)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	err := newMeasurement(t, p, 1).Run(ctx, r, func(visits int) error {
		if visits == 4 {
			stop()
		}
		return nil
	})
	if !errors.Is(err, context.Canceled) || len(r.Finished) != 1 {
		t.Fatalf("stopped with %v after %d rounds", err, len(r.Finished))
	}
	if err := newMeasurement(t, p, 3).Run(t.Context(), r, func(int) error { return nil }); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(r.Finished, whole.Finished) || reflect.DeepEqual(r.Finished[0], r.Finished[1]) {
		t.Errorf("resumed:\n%+v\nwhole:\n%+v", r.Finished, whole.Finished)
	}
}

func TestEachRoundHasItsOwnOrder(t *testing.T) {
	p := must(plan.Parse("frames = 400\nrounds = 400\nsource.tx-gain = [1, 2, 3, 4]", ""))
	jobs := make(chan job, 1600)
	(&Measurement{plan: p, points: p.Points()}).deal(t.Context(), 0, jobs)
	var places [4][4]int
	for i := range cap(jobs) {
		places[(<-jobs).point][i%4]++
	}
	for point := range places {
		for _, times := range places[point] {
			if times < 65 || times > 135 {
				t.Errorf("point %d took the four places %v times", point, places[point])
			}
		}
	}
}

func TestAnImpossiblePointIsRefused(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"source.sheme = 'direct'":            `source has no control "sheme"`,
		"source.scheme = ['direct', 'ofdm']": "at source.scheme=ofdm: source: --scheme",
		"source.relays = [1, 2, 3]":          "at source.relays=3: source: tr-ofdm takes at most 2",
		"relay4.silnt = true":                `relay4 has no control "silnt"`,
		"destination.tx-gain = 3":            `no control "tx-gain"`,
		"source.freq = ['915M', '2G']":       "fixed while",
		"air.'a>b.snr_db' = 3":               "no such link",
	} {
		_, err := New(t.Context(), must(plan.Parse(text, "")), Options{Log: zap.NewNop()})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestWhatAPointNeedsOfTheOtherNodes(t *testing.T) {
	nodes := statuses{"destination": {}, "relay1": {}}
	for name, s := range nodes {
		s.Radio.Antennas = 1
		nodes[name] = s
	}
	for _, c := range []struct {
		scheme string
		relays any
		want   string
	}{
		{"direct", 4.0, "<nil>"},
		{"tr-ofdm", 1.0, "<nil>"},
		{"otp-df", nil, "<nil>"},
		{"otp-df", 2.0, "needs relay2"},
		{"tr-ofdm", nil, "relay1 has no timestamps"},
		{"ot-af", nil, "2 antennas at destination"},
	} {
		err := needsOf(map[string]any{"scheme": c.scheme, "relays": c.relays}).check(nodes)
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s with %v relays: got %v, want %q", c.scheme, c.relays, err, c.want)
		}
	}
}

func TestASpreadsheetTakesNoSettingForAFormula(t *testing.T) {
	p := must(plan.Parse(`source.tx-gain = ["@SUM(1)=3", "+A1=3", "-3dB", -3, "VGA=3"]`, ""))
	var file bytes.Buffer
	if err := NewResults(p, NewRecord(p)).WriteCSV(&file); err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, row := range must(csv.NewReader(&file).ReadAll())[1:] {
		got = append(got, row[0])
	}
	if want := []string{"'@SUM(1)=3", "'+A1=3", "'-3dB", "-3", "VGA=3"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
