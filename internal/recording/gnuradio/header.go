package gnuradio

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"time"

	"tandem/internal/recording/container"
	"tandem/internal/recording/sample"
)

const (
	// fixedBytes is the length of a header's first dictionary. A second holds the other tags.
	fixedBytes     = 149
	maxHeaderBytes = 1 << 20
	// headBytes is enough to tell a header from samples.
	headBytes = 12
)

var (
	errCutShort = errors.New("a header of GNU Radio's meta sink is cut short")
	errDamaged  = errors.New("a header of GNU Radio's meta sink is damaged, or over the limit of 1 MiB")

	firstEntry = regexp.MustCompile(`^[\x07\x09]\x07\x02\x00(\x04(strt|cplx|type|size)|\x05bytes|\x07(rx_time|rx_rate|version))`)
)

// IsHeader reports whether a file that begins with head is from the meta sink.
func IsHeader(head []byte) bool { return firstEntry.Match(head) }

// header describes the segment of samples that follows it.
type header struct {
	dataBytes        int64 // 0 if the writer never came back to fill it in
	itemType         int
	itemBytes        int
	isComplex        bool
	rateHz, centreHz float64
	seconds, part    float64 // the time of the first sample, by the radio's clock
}

// readHeader returns io.EOF if in has ended.
func readHeader(in io.Reader) (h header, _ error) {
	fixed := make([]byte, fixedBytes)
	_, err := io.ReadFull(in, fixed)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return h, errCutShort
	}
	if err != nil {
		return h, err
	}
	values := map[string][2]float64{}
	keep := func(key string, numbers []float64) {
		var pair [2]float64
		copy(pair[:], numbers)
		values[key] = pair
	}
	r := pmtReader{rest: fixed}
	r.dictionary(keep)
	length, dataBytes := values["strt"][0], values["bytes"][0]
	if r.bad || !(length >= fixedBytes && length <= maxHeaderBytes) || !(dataBytes >= 0 && dataBytes < 1<<53) {
		return h, errDamaged
	}
	h = header{
		dataBytes: int64(dataBytes), itemType: int(values["type"][0]), itemBytes: int(values["size"][0]), isComplex: values["cplx"][0] == 1,
		rateHz: values["rx_rate"][0], seconds: values["rx_time"][0], part: values["rx_time"][1],
	}

	extras, err := io.ReadAll(io.LimitReader(in, int64(length)-fixedBytes))
	if err != nil {
		return h, err
	}
	if len(extras) < int(length)-fixedBytes {
		return h, errCutShort
	}
	r = pmtReader{rest: extras} // what cannot be read here is only a tag
	r.dictionary(func(key string, numbers []float64) {
		if key == "rx_freq" && len(numbers) > 0 && numbers[0] > 0 && !r.bad {
			h.centreHz = numbers[0]
		}
	})
	return h, nil
}

// itemTypes are in the order of GNU Radio's gr_file_types. Its long and long long are not read.
var itemTypes = []sample.Type{sample.CS8, sample.CS16, sample.CS32, {}, {}, sample.CF32, sample.CF64}

func (h header) describe(s *container.Stored) {
	s.Container, s.RateHz, s.FreqHz = container.GNURadio, h.rateHz, h.centreHz
	if h.seconds > 1<<30 && h.seconds < 1<<32 && math.Abs(h.part) <= 1 { // a radio with no GPS counts from 0
		s.Start = time.Unix(int64(h.seconds), int64(h.part*1e9)).UTC()
	}
	if h.itemType >= 0 && h.itemType < len(itemTypes) {
		s.Type = itemTypes[h.itemType]
	}
	switch {
	case !s.Type.Known():
		s.TypeFault = fmt.Sprintf("its GNU Radio header has the item type %d, which is not read", h.itemType)
	case !h.isComplex && h.itemBytes != s.Type.Size(): // a vector of two numbers is I and Q
		s.TypeFault = fmt.Sprintf("its GNU Radio header says that it is real-valued, not IQ (if I and Q take turns in it, the type is %s)", s.Type)
		s.Type = sample.Type{}
	}
}
