package radio_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"tandem/radio"
	"tandem/radio/iqfile"
)

// Every backend takes timed bursts, and says when one comes too late.
func Example() {
	ctx := context.Background()
	r, err := iqfile.Open(ctx, os.DevNull, radio.Config{RateHz: 2e6, Transmit: true}, iqfile.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()

	samples := [][]complex64{make([]complex64, 100)} // one antenna
	fmt.Println(r.Send(ctx, radio.Burst{At: 1000, Samples: samples}))
	fmt.Println("free from sample", r.Earliest())
	err = r.Send(ctx, radio.Burst{At: 1050, Samples: samples})
	fmt.Println("late:", errors.Is(err, radio.ErrLate))
	// Output:
	// <nil>
	// free from sample 1100
	// late: true
}
