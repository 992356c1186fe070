package ber_test

import (
	"context"
	"fmt"
	"log"

	"tandem/ber"
)

func Example() {
	benchmark, err := ber.New(ber.Config{Scheme: "otp-df", Relays: 3, Modulation: "qpsk"})
	if err != nil {
		log.Fatal(err)
	}
	point, err := benchmark.Measure(context.Background(), 10, ber.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %g dB: %.2f, %s\n", point.Curve, point.SNRdB, point.Rate(), point.Status())
	// Output: otp-df mod=qpsk relays=3 at 10 dB: 0.02, ok
}
