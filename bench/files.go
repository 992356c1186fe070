package main

import (
	"errors"
	"io"
	"os"
	"unsafe"
)

// Recordings here are in the host's byte order, which on every supported CPU is cf32's.
func memoryOf[T int16 | complex64](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(values[0])))
}

// readValues fills as much of dst as is left to read, and returns io.EOF only with nothing.
func readValues[T int16 | complex64](r io.Reader, dst []T) (int, error) {
	n, err := io.ReadFull(r, memoryOf(dst))
	if n /= int(unsafe.Sizeof(dst[0])); n > 0 && errors.Is(err, io.ErrUnexpectedEOF) {
		err = nil
	}
	return n, err
}

// antennaReader returns a function that reads the interleaved antennas of a cf32 file.
func antennaReader(r io.Reader) func(dst [][]complex64) (int, error) {
	var flat []complex64
	return func(dst [][]complex64) (int, error) {
		flat = append(flat[:0], make([]complex64, len(dst)*len(dst[0]))...)
		n, err := readValues(r, flat)
		n /= len(dst)
		for antenna, samples := range dst {
			for i := range samples[:n] {
				samples[i] = flat[i*len(dst)+antenna]
			}
		}
		return n, err
	}
}

// writeRecording makes a cf32 file of the blocks that produce writes.
func writeRecording(path string, produce func(write func([][]complex64) error) error) error {
	os.Remove(path) // it may have a second name, from bench.keep
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	var flat []complex64
	err = produce(func(antennas [][]complex64) error {
		flat = flat[:0]
		for i := range antennas[0] {
			for _, samples := range antennas {
				flat = append(flat, samples[i])
			}
		}
		_, err := file.Write(memoryOf(flat))
		return err
	})
	return errors.Join(err, file.Close())
}
