package frame

import (
	"errors"
	"fmt"

	"tandem/dsp"
)

// Version is the air format's version, which every header carries.
const Version = 1

// Limits that the header's fields set.
const (
	MaxRelays        = 4
	Streams          = 1 << 9
	OffsetStep       = 16 // OffsetSamples is a multiple of it
	MaxOffsetSamples = (1<<24 - 1) * OffsetStep
	MaxSpreadSamples = (exactSpreads - 1) * spreadStep
	MaxNoiseDB       = maxDBField

	exactSpreads = 1 << 19
	spreadStep   = 32
	minHeardDB   = -10
	maxDBField   = 63
)

// A header is refused with one of these.
var (
	ErrHeader  = errors.New("frame: header fails its check")
	ErrVersion = errors.New("frame: header is of another air format version")
)

// Header announces a frame. A relay repeats the source's header, changing the last three fields.
type Header struct {
	Scheme       uint8
	Mod          dsp.Modulation
	FEC          FEC
	Relays       int  // 1 to MaxRelays
	Pattern      bool // the payload is the test pattern
	Switching    bool // the source changes antennas for the relay's slot
	PayloadBytes int
	Stream       uint16 // tells one run of the source from the next
	Seq          uint16
	// OffsetSamples runs from the start of the source's burst to the start of the relays' slot.
	// It is zero when no relay is wanted.
	OffsetSamples int
	// SpreadSamples is the spread in arrival to tolerate or, when each relay has a slot of its
	// own, the step from one to the next. RoundSpread gives the values that fit.
	SpreadSamples int

	Sender     int // 0 is the source, others are those in the relays' slot
	HeardSNRdB int // at which a relay heard the source: -10 to 53
	NoiseDB    int // how far the noise that a relay forwards lies below its beacon: 0 to 63
}

// RoundSpread rounds up to a value that SpreadSamples can carry.
func RoundSpread(samples int) int {
	if samples < exactSpreads {
		return samples
	}
	return (samples + spreadStep - 1) / spreadStep * spreadStep
}

// SameFrame reports whether two headers announce one frame, whoever sent them.
func (h *Header) SameFrame(other *Header) bool {
	o := *other
	o.Sender, o.HeardSNRdB, o.NoiseDB = h.Sender, h.HeardSNRdB, h.NoiseDB
	return o == *h
}

const (
	fieldBytes  = 14
	headerBytes = fieldBytes + 3 // and a CRC-24
)

func (h *Header) marshal() (data [headerBytes]byte) {
	at := 0
	put := func(value, width int) {
		for width--; width >= 0; width-- {
			data[at/8] |= byte(value>>width&1) << (7 - at%8)
			at++
		}
	}
	spread := h.SpreadSamples
	if spread >= exactSpreads {
		spread = exactSpreads | spread/spreadStep
	}
	put(Version, 4)
	put(h.Sender, 3)
	put(int(h.Scheme), 4)
	put(int(h.Mod), 2)
	put(int(h.FEC), 2)
	put(h.Relays-1, 2)
	put(bit(h.Pattern), 1)
	put(bit(h.Switching), 1)
	put(h.PayloadBytes-1, 12)
	put(int(h.Stream), 9)
	put(int(h.Seq), 16)
	put(h.OffsetSamples/OffsetStep, 24)
	put(spread, 20)
	put(min(max(h.HeardSNRdB-minHeardDB, 0), maxDBField), 6)
	put(min(max(h.NoiseDB, 0), maxDBField), 6)
	put(crc24(data[:fieldBytes]), 24)
	return data
}

func (h *Header) unmarshal(data *[headerBytes]byte) error {
	if crc24(data[:]) != 0 {
		return ErrHeader
	}
	at := 0
	get := func(width int) (value int) {
		for range width {
			value = value<<1 | int(data[at/8]>>(7-at%8)&1)
			at++
		}
		return value
	}
	if version := get(4); version != Version {
		return fmt.Errorf("%w: %d, where this program reads %d", ErrVersion, version, Version)
	}
	h.Sender = get(3)
	h.Scheme = uint8(get(4))
	h.Mod = dsp.Modulation(get(2))
	h.FEC = FEC(get(2))
	h.Relays = get(2) + 1
	h.Pattern = get(1) == 1
	h.Switching = get(1) == 1
	h.PayloadBytes = get(12) + 1
	h.Stream = uint16(get(9))
	h.Seq = uint16(get(16))
	h.OffsetSamples = get(24) * OffsetStep
	if h.SpreadSamples = get(20); h.SpreadSamples >= exactSpreads {
		h.SpreadSamples = (h.SpreadSamples - exactSpreads) * spreadStep
	}
	h.HeardSNRdB = get(6) + minHeardDB
	h.NoiseDB = get(6)
	if h.Mod > dsp.QAM16 || h.Sender > MaxRelays {
		return ErrHeader
	}
	return nil
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

var crc24Table = func() (table [256]int32) {
	for i := range table {
		crc := int32(i) << 16
		for range 8 {
			crc <<= 1
			crc ^= -(crc >> 24) & 0x1864CFB
		}
		table[i] = crc
	}
	return table
}()

// crc24 is the CRC of OpenPGP (RFC 4880). Data followed by its CRC gives zero.
func crc24(data []byte) int {
	crc := int32(0xB704CE)
	for _, b := range data {
		crc = crc&0xFFFF<<8 ^ crc24Table[byte(crc>>16)^b]
	}
	return int(crc)
}
