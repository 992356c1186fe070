package iqfile_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"tandem/radio"
	"tandem/radio/iqfile"
)

func Example() {
	dir, err := os.MkdirTemp("", "iqfile")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "capture_915M_2000k.cu8")
	if err := os.WriteFile(path, []byte{192, 128, 128, 64}, 0o666); err != nil {
		log.Fatal(err)
	}

	ctx := context.Background()
	r, err := iqfile.Open(ctx, path, radio.Config{Receive: true}, iqfile.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	samples := make([]complex64, 1024)
	block, err := r.Read(ctx, [][]complex64{samples})
	fmt.Println(r.Info().RateHz, r.Info().FreqHz, samples[:block.N], err)
	// Output: 2e+06 9.15e+08 [(0.5+0i) (0-0.5i)] <nil>
}
