package air

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"tandem/channel"
	"tandem/dsp"
)

// docs/virtual-air.md specifies the protocol.
const (
	magic   = 0x52494154 // "TAIR"
	version = 1

	mostSamples    = 1 << 16
	mostNameBytes  = 64
	mostErrorBytes = 1024
	latestTime     = 1 << 60
	sampleBytes    = 8
	headerBytes    = 8
)

type kind uint32

const (
	kindHello kind = 1 + iota
	kindRead
	kindBurst
	kindPromise
	kindWait
	kindBye
	kindGain
)

const (
	kindWelcome kind = 129 + iota
	kindSamples
	kindClock
	kindEnd
	kindError
)

const (
	flagReceives  = 1 // HELLO
	flagTransmits = 2
	flagHasGain   = 4
	flagContinues = 1 // BURST
	flagFinished  = 1 // BYE
	flagLockstep  = 1 // WELCOME
	flagHeedsGain = 2
	flagLost      = 1 // SAMPLES
	flagRetry     = 1 // ERROR
)

func flagIf(set bool, flag uint32) uint32 {
	if set {
		return flag
	}
	return 0
}

// The fixed start of each message's body.
type (
	helloHead struct{ Magic, Version, Flags, Antennas uint32 }
	readHead  struct {
		From int64
		Most uint32
	}
	burstHead struct {
		At              int64
		Flags, Antennas uint32
	}
	timeHead    struct{ Until int64 }
	gainHead    struct{ TxDB float64 }
	flagsHead   struct{ Flags uint32 }
	welcomeHead struct {
		Status status
		Terms  terms
	}
	samplesHead struct {
		Status status
		At     int64
		Flags  uint32
	}
)

const mostSampleBytes = channel.MaxAntennas * mostSamples * sampleBytes

// bodyBytes gives, for each kind of message, the size of its head and the most that may follow.
var bodyBytes = map[kind]struct{ head, tail int }{
	kindHello:   {binary.Size(helloHead{}), mostNameBytes},
	kindRead:    {binary.Size(readHead{}), 0},
	kindBurst:   {binary.Size(burstHead{}), mostSampleBytes},
	kindPromise: {binary.Size(timeHead{}), 0},
	kindWait:    {binary.Size(timeHead{}), 0},
	kindBye:     {binary.Size(flagsHead{}), 0},
	kindGain:    {binary.Size(gainHead{}), 0},
	kindWelcome: {binary.Size(welcomeHead{}), 0},
	kindSamples: {binary.Size(samplesHead{}), mostSampleBytes},
	kindClock:   {binary.Size(status{}), 0},
	kindEnd:     {0, 0},
	kindError:   {binary.Size(flagsHead{}), mostErrorBytes},
}

// violation returns the error for a message that breaks the protocol.
func violation(format string, args ...any) error {
	return refusal{reason: fmt.Sprintf("not version %d of the air's protocol: ", version) + fmt.Sprintf(format, args...)}
}

func checkTime(t int64) error {
	if t < 0 || t > latestTime {
		return violation("time %d is out of range", t)
	}
	return nil
}

// message is valid until its decoder's next one.
type message struct {
	kind       kind
	head, tail []byte
}

// decode fills the head that goes with the message's kind.
func decode[Head any](m message) (head Head) {
	if _, err := binary.Decode(m.head, binary.LittleEndian, &head); err != nil {
		panic(err) // next has checked the length
	}
	return head
}

// samples decodes the tail into dst, one slice for each antenna, which it resizes.
func (m message) samples(dst [][]complex64) error {
	n := len(m.tail) / (len(dst) * sampleBytes)
	if n < 1 || n > mostSamples || n*len(dst)*sampleBytes != len(m.tail) {
		return violation("%d bytes are not 1 to %d samples on each of %d antennas", len(m.tail), mostSamples, len(dst))
	}
	resize(dst, n)
	for antenna, x := range dst {
		bytes, values := m.tail[antenna*n*sampleBytes:], dsp.Floats(x)
		for i := range values {
			values[i] = math.Float32frombits(binary.LittleEndian.Uint32(bytes[4*i : 4*i+4]))
		}
	}
	return nil
}

type decoder struct {
	in     *bufio.Reader
	buffer []byte
}

func newDecoder(r io.Reader) *decoder { return &decoder{in: bufio.NewReaderSize(r, 1<<16)} }

func (d *decoder) next() (message, error) {
	header, err := d.in.Peek(headerBytes)
	if err != nil {
		return message{}, err
	}
	k, length := kind(binary.LittleEndian.Uint32(header)), int64(binary.LittleEndian.Uint32(header[4:]))
	size, known := bodyBytes[k]
	if !known || length < int64(size.head) || length > int64(size.head+size.tail) {
		return message{}, violation("no message has type %d and length %d", k, length)
	}
	d.buffer = slices.Grow(d.buffer[:0], headerBytes+int(length))[:headerBytes+length]
	if _, err := io.ReadFull(d.in, d.buffer); err != nil {
		return message{}, err
	}
	body := d.buffer[headerBytes:]
	return message{kind: k, head: body[:size.head], tail: body[size.head:]}, nil
}

// encode builds a message in buffer: the head, if not nil, and then either text or samples.
func encode(buffer []byte, k kind, head any, text string, samples ...[]complex64) []byte {
	b := binary.LittleEndian.AppendUint64(buffer[:0], uint64(k))
	if head != nil {
		var err error
		if b, err = binary.Append(b, binary.LittleEndian, head); err != nil {
			panic(err) // every head has a fixed size
		}
	}
	b = append(b, text...)
	for _, x := range samples {
		start := len(b)
		b = slices.Grow(b, len(x)*sampleBytes)[:start+len(x)*sampleBytes]
		bytes := b[start:]
		for i, v := range dsp.Floats(x) {
			binary.LittleEndian.PutUint32(bytes[4*i:4*i+4], math.Float32bits(v))
		}
	}
	binary.LittleEndian.PutUint32(b[4:], uint32(len(b)-headerBytes))
	return b
}
