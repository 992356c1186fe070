package frame

import (
	"errors"
	"fmt"

	"tandem/dsp"
)

// Version is the air format's version in a header that needs nothing of version 2.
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
	// A header with either of these set is of version 2.
	Network   uint8 // nodes ignore the frames of every network but their own
	Direction Direction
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

// RoundSpread rounds up to a value that SpreadSamples can carry in version 1.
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

// fields reads or writes a header's bits, most significant first.
type fields struct {
	data *[headerBytes]byte
	at   int
}

func (f *fields) put(value, width int) {
	for width > 0 {
		room := 8 - f.at%8
		n := min(width, room)
		width -= n
		f.data[f.at/8] |= byte(value>>width&(1<<n-1)) << (room - n)
		f.at += n
	}
}

func (f *fields) get(width int) (value int) {
	for width > 0 {
		room := 8 - f.at%8
		n := min(width, room)
		width -= n
		value = value<<n | int(f.data[f.at/8])>>(room-n)&(1<<n-1)
		f.at += n
	}
	return value
}

func (h *Header) marshal() (data [headerBytes]byte) {
	f, v := fields{data: &data}, h.version()
	f.put(v.number, 4)
	f.put(h.Sender, 3)
	f.put(int(h.Scheme), 4)
	f.put(int(h.Mod), 2)
	f.put(int(h.FEC), v.codeBits)
	f.put(h.Relays-1, 2)
	f.put(bit(h.Pattern), 1)
	f.put(bit(h.Switching), 1)
	f.put(h.PayloadBytes-1, 12)
	f.put(int(h.Direction), v.directionBits)
	f.put(int(h.Network), v.networkBits)
	f.put(int(h.Stream), 9)
	f.put(int(h.Seq), 16)
	f.put(h.OffsetSamples/OffsetStep, v.offsetBits)
	f.put(v.packSpread(h.SpreadSamples), v.spreadBits)
	f.put(min(max(h.HeardSNRdB-minHeardDB, 0), maxDBField), 6)
	f.put(min(max(h.NoiseDB, 0), maxDBField), 6)
	f.put(crc24(data[:fieldBytes]), 24)
	return data
}

func (h *Header) unmarshal(data *[headerBytes]byte) error {
	if crc24(data[:]) != 0 {
		return ErrHeader
	}
	f := fields{data: data}
	v := &version1
	switch number := f.get(4); number {
	case version1.number:
	case version2.number:
		v = &version2
	default:
		return fmt.Errorf("%w: %d, where this program reads 1 and 2", ErrVersion, number)
	}
	h.Sender = f.get(3)
	h.Scheme = uint8(f.get(4))
	h.Mod = dsp.Modulation(f.get(2))
	h.FEC = FEC(f.get(v.codeBits))
	h.Relays = f.get(2) + 1
	h.Pattern = f.get(1) == 1
	h.Switching = f.get(1) == 1
	h.PayloadBytes = f.get(12) + 1
	h.Direction = Direction(f.get(v.directionBits))
	h.Network = uint8(f.get(v.networkBits))
	h.Stream = uint16(f.get(9))
	h.Seq = uint16(f.get(16))
	h.OffsetSamples = f.get(v.offsetBits) * OffsetStep
	spread := f.get(v.spreadBits)
	h.SpreadSamples = v.unpackSpread(spread)
	h.HeardSNRdB = f.get(6) + minHeardDB
	h.NoiseDB = f.get(6)
	if v == &version2 {
		if h.Mod > dsp.QAM16 || h.FEC > FEC34 || h.Direction > Return || h.version() != v {
			return fmt.Errorf("%w: it holds a value that version 2 keeps for later", ErrVersion)
		}
		if v.packSpread(h.SpreadSamples) != spread {
			return ErrHeader
		}
	}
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
