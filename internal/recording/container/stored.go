package container

import (
	"math"

	"tandem/internal/recording/stream"
)

// UnknownSize is the size of a pipe.
const UnknownSize = math.MaxInt64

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
	Size        int64
	Segments    []Segment
	SHA512      []byte
	Annotations func(visit func(Annotation) error) error // nil if there are none
}

// Length counts the stored samples on each channel, or returns -1 for a pipe.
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
