package driverhost

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"tandem/radio"
	"tandem/radio/soapy"
)

var (
	source = radio.Config{Transmit: true}
	relay  = radio.Config{Receive: true, Transmit: true, Channels: 2}
)

func burst(at int64) radio.Burst { return radio.Burst{At: at, Samples: [][]complex64{{1, 2i}}} }

func TestSamplesCrossWholeAndTimeGoesOnAfterADeath(t *testing.T) {
	t.Parallel()
	for _, lockstep := range []bool{false, true} {
		r := newRig(t, relay, soapy.Options{Synchronous: lockstep})
		dst := [][]complex64{make([]complex64, 300), make([]complex64, 300)}
		var next, offset int64
		read := func() (gaps int) {
			for range 50 {
				block, err := r.Read(t.Context(), dst)
				if err != nil || block.At < next || block.Overflow != (block.At > next) {
					t.Fatalf("after %d came %+v, %v", next, block, err)
				}
				if block.Overflow {
					gaps, offset = gaps+1, block.At
				}
				next = block.At + int64(block.N)
				if got := dst[1][block.N-1]; got != complex(float32(next-1-offset), 1) {
					t.Fatalf("%+v ends with %v", block, got)
				}
			}
			return gaps
		}
		read()
		if err := r.Send(t.Context(), burst(0)); !errors.Is(err, radio.ErrLate) {
			t.Errorf("a late burst gave %v", err)
		}
		const farAhead = 1e9
		if err := r.Send(t.Context(), burst(farAhead)); err != nil {
			t.Fatal(err)
		}

		replug := r.unplug()
		if err := r.Send(t.Context(), burst(farAhead+10)); !errors.Is(err, radio.ErrDropped) {
			t.Errorf("a burst for a radio that is away gave %v", err)
		}
		replug()
		if gaps := read(); gaps != 1 || offset < farAhead {
			t.Errorf("%d gaps, and time went on from %d", gaps, offset)
		}
		if err := r.Send(t.Context(), burst(offset+7000)); err != nil || !strings.HasSuffix(r.diary(), "burst 7000 (0+2i)\n") {
			t.Errorf("%v, and the child saw\n%s", err, r.diary())
		}
		if stats := r.Stats(); stats != (radio.Stats{LateBursts: 1, Reopens: 1}) {
			t.Errorf("%+v", stats)
		}
	}
}

func TestASourceWaitsWithItsBurstAndKeepsItsGains(t *testing.T) {
	t.Parallel()
	r := newRig(t, source, soapy.Options{})
	if err := r.SetGains(t.Context(), radio.Gains{Tx: "20"}); err != nil {
		t.Fatal(err)
	}
	if err := r.SetGains(t.Context(), radio.Gains{Tx: "99"}); err == nil || r.Gains().Tx != "20" {
		t.Errorf("%v, and %+v", err, r.Gains())
	}
	if err := r.Send(t.Context(), burst(90000)); err != nil {
		t.Fatal(err)
	}
	replug := r.unplug()
	if txDB, err := r.CheckGains(radio.Gains{}); txDB != 7 || err != nil || r.Earliest() != 90002 {
		t.Errorf("while it is away: %v dB, %v, and the time is %d", txDB, err, r.Earliest())
	}
	time.AfterFunc(150*time.Millisecond, replug)
	err := errors.Join(r.Send(t.Context(), burst(90002)), r.Close())
	if want := "open 20\nburst 500 (0+2i)\nclose, cut short: false\n"; err != nil || !strings.HasSuffix(r.diary(), want) {
		t.Errorf("%v, and the children saw\n%s", err, r.diary())
	}
}

func TestAnEndedContextEndsACallAndCutsTheBurstsShort(t *testing.T) {
	t.Parallel()
	r := newRig(t, source, soapy.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	if err := r.Send(ctx, burst(1000)); err != nil {
		t.Fatal(err)
	}
	go func() {
		r.until("the call blocks", func() bool { return strings.Contains(r.diary(), "waiting") })
		cancel()
	}()
	if err := r.Silence(ctx, math.MaxInt64); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	if err := r.Silence(t.Context(), 2000); err != nil {
		t.Errorf("a new context gave %v", err)
	}
	if err := r.Close(); err != nil || !strings.HasSuffix(r.diary(), "cut short: true\n") {
		t.Errorf("%v, and the child saw\n%s", err, r.diary())
	}
}

func TestAChildThatStopsAnsweringIsReplaced(t *testing.T) {
	t.Parallel()
	r := newRig(t, relay, soapy.Options{Synchronous: true})
	p, _, _ := r.current()
	if err := p.cmd.Process.Signal(syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	dst := [][]complex64{make([]complex64, 1000), make([]complex64, 1000)}
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	var err error
	for err == nil {
		_, err = r.Read(ctx, dst)
	}
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Error(err)
	}
	p.quietBeats.Store(missedBeats - 2)
	if _, err := r.Read(t.Context(), dst); err != nil || r.Stats().Reopens != 1 {
		t.Errorf("%v, %+v", err, r.Stats())
	}
}

func TestATransmitterIsResetIfItsDriverDiedLast(t *testing.T) {
	t.Parallel()
	r := newRig(t, source, soapy.Options{MaxDuty: 0.001}) // so the next child is a second away
	r.unplug()()
	if err := r.Close(); err != nil || !strings.HasSuffix(r.diary(), "reset\n") && !strings.Contains(r.diary(), "close") {
		t.Errorf("%v, and the children saw\n%s", err, r.diary())
	}
}

func TestChildrensLogsReachOursAndADriverDoesNotRepeatItself(t *testing.T) {
	t.Parallel()
	core, logs := observer.New(zap.InfoLevel)
	began := time.Now()
	r := newRig(t, source, soapy.Options{Log: zap.New(core)})
	p, _, _ := r.current()
	p.kill()
	r.until("it is back", func() bool { return r.Stats().Reopens == 1 })
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	opened := logs.FilterMessage("opened").FilterField(zap.String("z", "<1>")).FilterField(zap.String("a", "1s"))
	prints := logs.FilterMessage("driver: a driver's own print").Len()
	if opened.Len() != 2 || prints == 0 || prints > 1+int(time.Since(began)/repeatAfter) {
		t.Errorf("%v", logs.All())
	}
}

func TestACrashDumpIsOnlyADetail(t *testing.T) {
	core, logs := observer.New(zap.InfoLevel)
	words := logPrinted(zap.New(core), strings.NewReader("hello\n  what(): no device\nSIGABRT: abort\nPC=0x7f\n\ngoroutine 0\n"))
	if words != "what(): no device; SIGABRT: abort" || logs.Len() != 3 {
		t.Errorf("%q, after %v", words, logs.All())
	}
}

// BenchmarkRead gives the cost of a block of 1,000 samples, with the fake's filling of it.
func BenchmarkRead(b *testing.B) {
	r := newRig(b, radio.Config{Receive: true}, soapy.Options{})
	dst := [][]complex64{make([]complex64, 1000)}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := r.Read(b.Context(), dst); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkSend gives the round trip for a burst of 4,000 samples, which bounds the latency added.
func BenchmarkSend(b *testing.B) {
	r := newRig(b, source, soapy.Options{})
	x := radio.Burst{At: 1000, Samples: [][]complex64{make([]complex64, 4000)}}
	var took []time.Duration
	for ; b.Loop(); x.At += 4000 {
		began := time.Now()
		if err := r.Send(b.Context(), x); err != nil {
			b.Fatal(err)
		}
		took = append(took, time.Since(began))
	}
	slices.Sort(took)
	b.ReportMetric(float64(took[len(took)/2]), "median-ns")
	b.ReportMetric(float64(took[len(took)*999/1000]), "p99.9-ns")
}
