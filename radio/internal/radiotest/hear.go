package radiotest

import (
	"context"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"sync/atomic"
	"testing"

	"tandem/radio"
)

// slackSamples allows for filters that smear a burst's edges.
const slackSamples = 8

type heardBurst struct {
	at, end int64
	turn    complex128 // Σ x[n]·conj(x[n−1]), whose phase is the tone's frequency
}

type hearing struct {
	bursts     []heardBurst
	overflowed bool
	last       complex128
}

func room(r radio.Radio, n int) [][]complex64 {
	dst := make([][]complex64, r.Info().RxChannels)
	for antenna := range dst {
		dst[antenna] = make([]complex64, n)
	}
	return dst
}

// hear reads in blocks of awkward sizes until the bursts have passed, or to the end of a recording.
func hear(ctx context.Context, t testing.TB, rx radio.Radio, recorded bool, sent *atomic.Bool) (h hearing) {
	patience := int64(3 * rx.Info().RateHz) // samples to wait once all has been sent
	rooms := [][][]complex64{room(rx, 1), room(rx, 777), room(rx, 100000)}
	for i, next := 0, int64(0); ; i++ {
		dst := rooms[i%len(rooms)]
		b, err := rx.Read(ctx, dst)
		if errors.Is(err, io.EOF) {
			if again, err := rx.Read(ctx, dst); b.N != 0 || again.N != 0 || !errors.Is(err, io.EOF) {
				t.Errorf("the end came with %+v, and then %+v, %v", b, again, err)
			}
			return h
		}
		if err != nil {
			if !errors.Is(err, context.Canceled) {
				t.Errorf("Read: %v", err)
			}
			return h
		}
		if b.N < 1 || b.N > len(dst[0]) || i > 0 && (b.At < next || b.At > next && !b.Overflow) {
			t.Errorf("with room for %d samples from time %d, Read gave %+v", len(dst[0]), next, b)
			return h
		}
		h.overflowed = b.Overflow
		if h.overflowed {
			return h
		}
		h.add(b.At, dst[0][:b.N])
		next = b.At + int64(b.N)
		if sent.Load() {
			patience -= int64(b.N)
			if patience < 0 {
				return h
			}
		}
		if n := len(h.bursts); !recorded && n >= bursts && next > h.bursts[n-1].end+burstSamples {
			return h
		}
	}
}

func (h *hearing) add(at int64, x []complex64) {
	for n, sample := range x {
		v, now := complex128(sample), at+int64(n)
		if real(v)*real(v)+imag(v)*imag(v) > amplitude*amplitude/25 {
			if len(h.bursts) == 0 || now > h.bursts[len(h.bursts)-1].end+slackSamples {
				h.bursts = append(h.bursts, heardBurst{at: now})
			}
			b := &h.bursts[len(h.bursts)-1]
			b.end = now + 1
			b.turn += v * cmplx.Conj(h.last)
		}
		h.last = v
	}
}

func (h *hearing) check(t testing.TB, tx radio.Info) {
	if h.overflowed || len(h.bursts) != bursts {
		t.Errorf("sent %d bursts, and heard %d: %+v", bursts, len(h.bursts), h)
		return
	}
	for i, b := range h.bursts {
		if f := cmplx.Phase(b.turn) / (2 * math.Pi); math.Abs(f-frequency(i)) > 0.006 {
			t.Errorf("burst %d has a tone at %.3f cycles per sample, want %v", i, f, frequency(i))
		}
		if n := b.end - b.at; n < burstSamples-slackSamples || n > burstSamples+slackSamples {
			t.Errorf("burst %d has %d samples, want %d", i, n, burstSamples)
		}
		want := float64(int64(i) * spacing(tx))
		if got := float64(b.at - h.bursts[0].at); tx.Timed && math.Abs(got-want) > 2+want*50e-6 {
			t.Errorf("burst %d came %v samples after the first, want %v", i, got, want)
		}
	}
}
