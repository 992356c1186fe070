// Package sdriq reads the header of SDRangel's .sdriq files.
package sdriq

import (
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"time"

	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/stream"
)

// HeaderBytes is the length of the header.
const HeaderBytes = 32

var le = binary.LittleEndian

// header is what every release has stored.
type header struct {
	bytes      int
	rateHz     uint32
	centreHz   uint64
	start      uint64 // Unix time: seconds at first, and later milliseconds
	sampleBits uint32
}

// current reads the packed header, whose last field is a CRC-32 of the others.
func current(head []byte) header {
	return header{HeaderBytes, le.Uint32(head), le.Uint64(head[4:]), le.Uint64(head[12:]), le.Uint32(head[20:])}
}

// early reads the header that had no CRC, and was padded as a C struct. At first it had no sample size.
func early(head []byte) header {
	h := header{HeaderBytes, le.Uint32(head), le.Uint64(head[8:]), le.Uint64(head[16:]), le.Uint32(head[24:])}
	if h.sampleBits != 16 && h.sampleBits != 24 {
		h.bytes, h.sampleBits = 24, 16
	}
	return h
}

func (h header) possible() bool {
	return (h.sampleBits == 16 || h.sampleBits == 24) && h.rateHz > 0 && h.centreHz <= container.MaxHz
}

// IsHeader reports whether a file that begins with head is .sdriq. It has no magic but its CRC.
func IsHeader(head []byte) bool {
	return len(head) >= HeaderBytes && current(head).possible() && le.Uint32(head[28:]) == crc32.ChecksumIEEE(head[:28])
}

// Open reads up to the first sample.
func Open(ctx context.Context, in *stream.Input, warn container.Warner) (*container.Stored, error) {
	head, err := in.Peek(ctx, HeaderBytes)
	if err != nil {
		return nil, err
	}
	h, err := parse(head, warn)
	if err != nil {
		return nil, err
	}
	if _, err := io.CopyN(io.Discard, stream.Blocking(ctx, in), int64(h.bytes)); err != nil {
		return nil, err
	}
	s := &container.Stored{In: in, Size: container.UnknownSize, Meta: container.Meta{
		Container: container.SDRangel, Type: sample.CS16, RateHz: float64(h.rateHz), FreqHz: float64(h.centreHz), Start: h.startTime(),
	}}
	if h.sampleBits == 24 { // at the bottom of 32
		s.Type, s.Scale = sample.CS32, 1<<8
	}
	if in.Whole != nil {
		s.Size = in.Whole.Size() - int64(h.bytes)
	}
	return s, nil
}

func parse(head []byte, warn container.Warner) (header, error) {
	switch {
	case len(head) < HeaderBytes:
		return header{}, errors.New("the .sdriq file ends within its header: it is cut short")
	case IsHeader(head):
		return current(head), nil
	case current(head).possible():
		warn.Printf("its .sdriq header fails its CRC, so the rate and centre there may be wrong")
		return current(head), nil
	case early(head).possible() && early(head).start < 1<<32 && early(head).start > 1<<30:
		return early(head), nil
	}
	return header{}, errors.New("its .sdriq header is damaged: mend it with SDRangel's rescuesdriq, " +
		"or give it another name and read it with --format cs16 or cs32")
}

// startTime is zero if the header's is no date between 2004 and 2109.
func (h header) startTime() time.Time {
	switch {
	case h.start > 1<<30 && h.start < 1<<32:
		return time.Unix(int64(h.start), 0).UTC()
	case h.start > 1<<40 && h.start < 1<<42:
		return time.UnixMilli(int64(h.start)).UTC()
	}
	return time.Time{}
}
