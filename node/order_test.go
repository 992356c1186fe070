package node

import (
	"context"
	"errors"
	"io"
	"reflect"
	"slices"
	"testing"
	"time"

	"tandem/dsp"
	"tandem/frame"
	"tandem/radio"
)

// withRelay returns a source's output and its first relay's, added without noise.
func withRelay(t *testing.T, source *tape) (sum []complex64, relay *tape) {
	t.Helper()
	relay = newTape(source.out, 1)
	runRelay(t, 1, relay)
	sum = slices.Clone(source.out[0])
	dsp.AddScaled(sum, relay.out[0][:len(sum)], 1)
	return sum, relay
}

// The source is heard several frames ahead of its relays, so the first burst is not the first frame.
func TestJoiningMidRunKeepsTheFramesInFlight(t *testing.T) {
	sent := randomPayloads(1, 10, 50)
	for _, name := range []string{"tr-ofdm", "otp-df"} {
		source := runSource(t, withTurnaround(format(name), 10*time.Millisecond), sent)
		sum, relay := withRelay(t, source)
		cut := source.bursts[6][0]
		first := slices.IndexFunc(relay.bursts, func(b [2]int) bool { return b[0] >= cut })
		if first >= 6 {
			t.Fatal("no frame is in flight at the cut")
		}
		o := receive(t, sum[cut:])
		if o.wantAll(t, sent[first:]); o.totals.FramesDuplicate != 0 || o.totals.FramesMissed != 0 {
			t.Errorf("%s: totals %+v, want nothing repeated or missed", name, o.totals)
		}
	}
}

func TestJoiningAsTheNumbersWrapRepeatsNothing(t *testing.T) {
	source, sent := newTape(nil, 1), randomPayloads(2, 12, 50)
	f := withTurnaround(format("tr-ofdm"), 10*time.Millisecond)
	s, err := NewSource(source, SourceConfig{Format: f, FrameBytes: 50, Payloads: &payloadList{left: sent}})
	must(t, err)
	s.seq = 1<<16 - 5
	must(t, s.Run(t.Context()))
	sum, _ := withRelay(t, source)
	if got := receive(t, sum[source.bursts[6][0]:]).arrived(t, sent); len(got) < 6 {
		t.Errorf("frames %v arrived, want at least the last 6", got)
	}
}

func TestARunThatWasCutShortIsDeliveredBeforeTheNext(t *testing.T) {
	a, b := randomPayloads(3, 3, 50), randomPayloads(4, 3, 50)
	next := runSource(t, format("direct"), b).out[0]

	source := runSource(t, withTurnaround(format("tr-ofdm"), 20*time.Millisecond), a)
	receive(t, slices.Concat(source.out[0][:source.bursts[2][1]], next)).wantAll(t, slices.Concat(a, b))

	f := format("otp-df")
	f.MaxDelaySamples = 20_000
	_, relay := withRelay(t, runSource(t, f, a))
	receive(t, slices.Concat(relay.out[0][:relay.bursts[2][1]], next)).wantAll(t, slices.Concat(a, b))
}

// Stream numbers are few, so a source that is started for each message soon draws one again.
func TestAStreamNumberThatComesAgainIsANewRun(t *testing.T) {
	a, b := randomPayloads(5, 3, 50), randomPayloads(6, 1, 50)
	long, short := runSource(t, format("tr-ofdm"), a), runSource(t, format("tr-ofdm"), b).out[0]
	headless := long.out[0][long.bursts[1][0]:]
	for name, c := range map[string]struct {
		first, second []complex64
		pause         int
		want          [][]byte
	}{
		"after another run":              {slices.Concat(short, long.out[0]), short, 0, slices.Concat(b, a, b)},
		"after another run, no frame 0":  {slices.Concat(long.out[0], short), headless, 0, slices.Concat(a, b, a[1:])},
		"after a pause":                  {short, short, 3e6, slices.Concat(b, b)},
		"after a pause, with no frame 0": {long.out[0], headless, 3e6, slices.Concat(a, a[1:])},
		"at once, which is a repeat":     {short, short, 0, b},
	} {
		in := [][]complex64{slices.Concat(c.first, c.second)}
		d, r := newTape(in, 0), newTape(in, 1)
		if c.pause > 0 {
			d.gaps = map[int]int{len(c.first): c.pause}
			r.gaps = d.gaps
		}
		if o := runDestination(t, d); !reflect.DeepEqual(o.payloads, c.want) {
			t.Errorf("%s: %d payloads, want %d", name, len(o.payloads), len(c.want))
		}
		if runRelay(t, 1, r); len(r.bursts) != len(c.want) {
			t.Errorf("%s: %d frames forwarded, want %d", name, len(r.bursts), len(c.want))
		}
	}
}

func TestAnotherFrameWithTheSameNumberSpoilsNothing(t *testing.T) {
	sent := randomPayloads(7, 1, 50)
	source := runSource(t, withTurnaround(format("tr-ofdm"), 20*time.Millisecond), sent)
	d, err := NewDestination(newTape(source.out, 0), DestinationConfig{})
	must(t, err)
	must(t, d.Run(t.Context()))
	h := d.burst.Header
	h.Scheme = 15
	frame.NewModulator().Beacon(source.out[0][source.bursts[0][1]+500:][:frame.BeaconSamples], &h)
	receive(t, source.out...).wantAll(t, sent)
}

// endsWith is a tape whose input ends in something other than io.EOF.
type endsWith struct {
	*tape
	end func() error
}

func (e endsWith) Read(ctx context.Context, dst [][]complex64) (radio.Block, error) {
	block, err := e.tape.Read(ctx, dst)
	if errors.Is(err, io.EOF) {
		err = e.end()
	}
	return block, err
}

func TestFramesThatHaveArrivedSurviveASignalOrAFailedRadio(t *testing.T) {
	sent, unplugged := randomPayloads(8, 2, 50), errors.New("unplugged")
	source := runSource(t, withTurnaround(format("tr-ofdm"), 20*time.Millisecond), sent)
	f := format("otp-df")
	f.MaxDelaySamples = 20_000
	_, relay := withRelay(t, runSource(t, f, sent))
	for _, x := range [][]complex64{
		source.out[0][:source.bursts[1][1]+2000], // decoded, and waiting for the relays
		relay.out[0][:relay.bursts[1][1]+2000],   // not yet decoded, and waiting for relay 2
	} {
		for _, want := range []error{nil, unplugged} {
			ctx, cancel := context.WithCancel(t.Context())
			o := &outcome{}
			d, err := NewDestination(endsWith{newTape([][]complex64{x}, 0), func() error {
				if want == nil {
					cancel()
					return ctx.Err()
				}
				return want
			}}, DestinationConfig{Out: o})
			must(t, err)
			if err := d.Run(ctx); !errors.Is(err, want) {
				t.Errorf("error %v, want %v", err, want)
			}
			cancel()
			o.wantAll(t, sent)
		}
	}
}
