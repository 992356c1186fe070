// Package npy reads arrays that NumPy has saved.
package npy

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"

	"codeberg.org/sbinet/npyio/npy"

	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
	"tandem/internal/recording/stream"
)

const (
	magic          = "\x93NUMPY"
	maxHeaderBytes = 1 << 14
	maxValues      = 1 << 56
	// maxAntennas tells an array of antennas from one of blocks that follow each other.
	maxAntennas = 4
)

var errHeader = errors.New("its NumPy header is damaged or cut short: save the array again with np.save")

// IsHeader reports whether a file that begins with head is NumPy's.
func IsHeader(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// array is a header, with its axes put in C's order and those of length 1 left out.
type array struct {
	dtype     string
	shape     []int64
	values    int64
	dataAt    int64
	reordered bool // it was in Fortran's order
}

// Open reads up to the first sample.
func Open(ctx context.Context, in *stream.Input, warn container.Warner) (*container.Stored, error) {
	a, err := readHeader(stream.Blocking(ctx, in))
	if err != nil {
		return nil, err
	}
	t, paired, err := parseType(a.dtype)
	if err != nil {
		return nil, err
	}
	valueBytes := int64(t.Size())
	if !paired {
		valueBytes /= 2
	}
	s := &container.Stored{Meta: container.Meta{Container: container.NumPy, Type: t}, In: in, Size: a.values * valueBytes}
	planes, err := a.arrange(s, paired)
	if err != nil {
		return nil, err
	}
	if in.Whole == nil && planes > 1 {
		return nil, errors.New("its NumPy array has each antenna, or I and Q, in a run of its own: read it from a plain file on disk")
	}
	if in.Whole == nil {
		return s, nil
	}
	switch present := in.Whole.Size() - a.dataAt; {
	case present < s.Size && planes > 1:
		return nil, fmt.Errorf("its NumPy header claims %d bytes, but %d follow: it is cut short", s.Size, present)
	case present < s.Size:
		warn.Printf("its NumPy header claims %d bytes of samples, but %d follow: reading to the end of the file", s.Size, present)
		s.Size = present
	case present > s.Size:
		warn.Printf("%d bytes follow its NumPy array, and are left out", present-s.Size)
	}
	if planes > 1 {
		stepBytes := s.Type.Size() * max(s.Channels, 1) / planes
		s.In = stream.Unblocking(newWeaver(io.NewSectionReader(in.Whole, a.dataAt, s.Size), planes, stepBytes), in)
	}
	return s, nil
}

// arrange finds what the axes mean, and returns how many runs the array is stored in.
func (a array) arrange(s *container.Stored, paired bool) (planes int, _ error) {
	shape := a.shape
	switch last := len(shape) - 1; {
	case paired:
	case last <= 0:
		s.TypeFault = fmt.Sprintf("its NumPy array is real-valued, not IQ (if I and Q take turns in it, the type is %s)", s.Type)
		s.Type = sample.Type{}
		return 1, nil
	case shape[last] == 2:
		shape = shape[:last]
	case last == 1 && shape[0] == 2:
		return 2, nil
	default:
		return 0, a.shapeError()
	}
	switch {
	case len(shape) <= 1:
		return 1, nil
	case len(shape) > 2:
		return 0, a.shapeError()
	case shape[1] <= maxAntennas:
		s.Channels = int(shape[1])
		return 1, nil
	case shape[0] <= maxAntennas:
		s.Channels = int(shape[0])
		return s.Channels, nil
	case a.reordered:
		return 0, a.shapeError()
	}
	return 1, nil
}

func (a array) shapeError() error {
	shape := slices.Clone(a.shape)
	if a.reordered {
		slices.Reverse(shape)
	}
	return fmt.Errorf("its NumPy array has the shape %v, which is not understood: save complex samples in one row, or a row for each antenna", shape)
}

func readHeader(in io.Reader) (array, error) {
	var start [12]byte
	if _, err := io.ReadFull(in, start[:10]); err != nil {
		return array{}, errHeader
	}
	startBytes := 10
	if start[6] > 1 { // later versions have a longer length
		startBytes = 12
	}
	_, err := io.ReadFull(in, start[10:startBytes])
	textBytes := binary.LittleEndian.Uint32(start[8:])
	if err != nil || textBytes > maxHeaderBytes {
		return array{}, errHeader
	}
	text := make([]byte, textBytes)
	if _, err := io.ReadFull(in, text); err != nil {
		return array{}, errHeader
	}
	h, err := parseDictionary(text)
	if err != nil {
		return array{}, err
	}
	a := array{dtype: h.Descr.Type, values: 1, dataAt: int64(startBytes + len(text)), reordered: h.Descr.Fortran}
	for _, length := range h.Descr.Shape {
		if length < 0 || length > 0 && a.values > maxValues/int64(length) {
			return array{}, errHeader
		}
		a.values *= int64(length)
		if length != 1 {
			a.shape = append(a.shape, int64(length))
		}
	}
	if a.reordered {
		slices.Reverse(a.shape)
	}
	return a, nil
}

var (
	dictionaryEnd = regexp.MustCompile(`[,\s]*}\s*$`)
	python2Long   = regexp.MustCompile(`(\d)L`)
)

// parseDictionary first spells the text as NumPy does today. npyio cuts it at fixed distances,
// and panics on one that it does not expect.
func parseDictionary(text []byte) (h npy.Header, err error) {
	defer func() {
		if recover() != nil {
			err = errHeader
		}
	}()
	text = python2Long.ReplaceAll(dictionaryEnd.ReplaceAll(text, []byte(", }\n")), []byte("$1"))
	start := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(text)))
	r, err := npy.NewReader(bytes.NewReader(append(start, text...)))
	if err != nil {
		return h, errHeader
	}
	return r.Header, nil
}

var (
	plainType = regexp.MustCompile(`^'([<>|=]?)([cfiu])(\d{1,2})'$`)
	twoFields = regexp.MustCompile(`^\[\('[^']*', ('[^']*')\), \('[^']*', ('[^']*')\)\]$`)
)

// parseType reads a dtype. It is paired if one value holds both I and Q.
func parseType(dtype string) (t sample.Type, paired bool, _ error) {
	plain := dtype
	if fields := twoFields.FindStringSubmatch(dtype); fields != nil && fields[1] == fields[2] {
		plain, paired = fields[1], true
	}
	if part := plainType.FindStringSubmatch(plain); part != nil {
		kind, order := part[2], "_le"
		valueBytes, _ := strconv.Atoi(part[3])
		bits := 8 * valueBytes
		if kind == "c" && !paired {
			kind, bits, paired = "f", bits/2, true
		}
		if part[1] == ">" {
			order = "_be"
		}
		t = sample.TypeNamed(fmt.Sprintf("c%s%d%s", kind, bits, order))
	}
	if !t.Known() {
		return t, false, fmt.Errorf("its NumPy array has the dtype %.60q, which is not read: save it as np.complex64", dtype)
	}
	return t, paired, nil
}
