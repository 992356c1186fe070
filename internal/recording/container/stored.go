package container

import (
	"math"

	"tandem/internal/recording/stream"
)

const (
	// UnknownSize is the size of what must be read to be measured, such as a pipe.
	UnknownSize = math.MaxInt64
	// MaxGapSamples bounds one gap, because a relay and a raw copy write it out as zeros.
	MaxGapSamples = 1 << 28
)

// Segment is a run of samples with nothing lost inside it.
type Segment struct {
	Start       int64 // index of its first sample in the file
	HeaderBytes int64 // to skip before that sample
	Lost        int64 // samples missing before it
}

// Stored is a file's samples and what its container says of them.
type Stored struct {
	Meta
	TypeFault string // why Type is not known, if the container should have told
	In        stream.Source
	// Size counts the bytes of samples and segment headers, or is UnknownSize.
	Size     int64
	Segments []Segment
	// TakeLost, if set, returns the samples missing before the bytes just read, for gaps that are not known in advance.
	TakeLost func() int64
	// Scale, if not zero, multiplies samples that do not fill their type.
	Scale       float32
	SHA512      []byte
	Annotations func(visit func(Annotation) error) error // nil if there are none
}

// Length counts the stored samples on each channel, or returns -1 if Size is unknown.
func (s *Stored) Length() int64 {
	if s.Size == UnknownSize {
		return -1
	}
	left, size, index := s.Size, int64(s.Type.Size()*s.Channels), int64(0)
	for _, seg := range s.Segments {
		if seg.Start-index > left/size {
			break
		}
		left, index = max(0, left-(seg.Start-index)*size-seg.HeaderBytes), seg.Start
	}
	return index + left/size
}
