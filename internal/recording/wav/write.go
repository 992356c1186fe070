package wav

import (
	"math"

	"tandem/internal/recording/container"
)

// Header builds a header of constant length, as RF64 if the samples need it. Pass
// container.UnknownSize until the length is known, so that a file cut short still plays to its end.
func Header(m container.Meta, dataBytes int64) []byte {
	chunk := func(b []byte, id string, size int64) []byte {
		return le.AppendUint32(append(b, id...), uint32(min(size, noSize)))
	}
	const headerBytes = 12 + 8 + 28 + 8 + 16 + 8 + 164 + 8
	frameBytes := m.Channels * m.Type.Size()
	riffBytes := min(dataBytes, container.UnknownSize-headerBytes) + headerBytes - 8
	var b []byte
	if dataBytes != container.UnknownSize && riffBytes >= noSize {
		b = chunk(append(chunk(b, "RF64", noSize), "WAVE"...), "ds64", 28)
		for _, size := range []int64{riffBytes, dataBytes, dataBytes / int64(frameBytes)} {
			b = le.AppendUint64(b, uint64(size))
		}
		b, dataBytes = le.AppendUint32(b, 0), noSize
	} else {
		b = chunk(append(chunk(b, "RIFF", riffBytes), "WAVE"...), "JUNK", 28)
		b = append(b, make([]byte, 28)...)
	}

	tag, rate := uint16(tagPCM), uint32(math.Round(m.RateHz))
	if m.Type.Kind == 'f' {
		tag = tagFloat
	}
	b = le.AppendUint16(le.AppendUint16(chunk(b, "fmt ", 16), tag), uint16(2*m.Channels))
	b = le.AppendUint32(le.AppendUint32(b, rate), rate*uint32(frameBytes))
	b = le.AppendUint16(le.AppendUint16(b, uint16(frameBytes)), uint16(m.Type.Bits))

	var auxi [164]byte
	if m.FreqHz > 0 && m.FreqHz <= math.MaxUint32 {
		le.PutUint32(auxi[32:], uint32(math.Round(m.FreqHz)))
	}
	return chunk(append(chunk(b, "auxi", int64(len(auxi))), auxi[:]...), "data", dataBytes)
}
