package scheme_test

import (
	"fmt"
	"log"

	"tandem/dsp"
	"tandem/frame"
	"tandem/scheme"
)

func ExamplePlan() {
	_, id, err := scheme.Lookup("tr-ofdm")
	if err != nil {
		log.Fatal(err)
	}
	h := frame.Header{Scheme: id, Mod: dsp.QPSK, FEC: frame.FEC12, Relays: 2, PayloadBytes: 1000, SpreadSamples: 8}
	_, layout, err := scheme.Plan(&h)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("source:", layout.SourceSamples(), "samples; relays:", layout.SlotSamples())

	h.Relays = 3
	_, _, err = scheme.Plan(&h)
	fmt.Println(err)
	// Output:
	// source: 14880 samples; relays: 16040
	// tr-ofdm takes at most 2 relays: lower --relays, or use otp-df for up to 4
}
