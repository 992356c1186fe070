package demo

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"tandem/cmd/internal/dashboard"
)

func caughtBy(t *testing.T, settings map[string]string) *dashboard.Mechanism {
	t.Helper()
	d, err := New(Config{Lockstep: true, Settings: settings})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Minute)
	done := make(chan error)
	go func() { done <- d.both.run(ctx) }()
	for len(d.mechanism().Sent) < 2 && ctx.Err() == nil {
		time.Sleep(time.Millisecond)
	}
	cancel()
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	if len(d.mechanism().Sent) < 2 {
		t.Fatalf("%v: no frame was caught at both relays", settings)
	}
	return d.mechanism()
}

// What is wanted is each scheme's definition in docs/schemes.md.
func TestMarksAreFoundInTheSamples(t *testing.T) {
	for scheme, want := range map[string]string{
		"tr-ofdm":       "1·ζa 1·ζb -1·b* 1·a* ",
		"diff-ofdm":     "1·a 1·b -1·ζb* 1·ζa* ",
		"combined-ofdm": "1·a -j·a 1·b j·b ",
		"infix-sc":      "",
		"alamouti-sc":   "",
		"otp-df":        "",
	} {
		got := ""
		for _, wave := range caughtBy(t, map[string]string{"scheme": scheme, "guard_samples": "32"}).Sent {
			for _, b := range wave.Blocks {
				got += fmt.Sprintf("%s·%s%c%s ", b.Factor, map[bool]string{true: "ζ"}[b.Reversed], 'a'+b.Source, map[bool]string{true: "*"}[b.Conjugated])
				prefix, end := wave.I[b.At-b.PrefixSamples:b.At], wave.I[b.At+b.Samples-b.PrefixSamples:b.At+b.Samples]
				if b.PrefixSamples < 32 || !slices.EqualFunc(prefix, end, func(x, y float32) bool { return max(x-y, y-x) < 0.1 }) {
					t.Errorf("%s: what is marked as a prefix of %d samples is not the block's end", scheme, b.PrefixSamples)
				}
			}
		}
		if got != want {
			t.Errorf("%s: found %q, want %q", scheme, got, want)
		}
	}
}
