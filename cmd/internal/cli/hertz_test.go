package cli

import "testing"

func TestHertz(t *testing.T) {
	for text, want := range map[string]Hertz{
		"2000000": 2e6, "2e6": 2e6, "2E+06": 2e6, "2M": 2e6, "2m": 2e6, "2 MS/s": 2e6, "2Msps": 2e6, " 2\u00a0MHz ": 2e6,
		"915MHz": 915e6, "2.4G": 2.4e9, "1.001G": 1001e6, "868.625M": 868625e3, "-500k": -5e5, ".5k": 500, "2e3k": 2e6, "0": 0,
	} {
		var got, again Hertz
		if err := got.UnmarshalText([]byte(text)); got != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", text, float64(got), err, float64(want))
		}
		if err := again.UnmarshalText([]byte(want.String())); again != want || err != nil {
			t.Errorf("%v is written %q, which reads as %v, %v", float64(want), want, float64(again), err)
		}
	}
	// 2,4G and 2,000 mean different things in different countries.
	for _, text := range []string{"", "M", "NaN", "Inf", "1e999", "0x10", "2MM", "2,4G", "2,000", "2e", "20ms", "2 000"} {
		var got Hertz
		if err := got.UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}
