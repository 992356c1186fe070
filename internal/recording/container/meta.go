// Package container says what the reader of any file format returns: the bytes of the samples,
// and what the file tells of them. Each format is a package beside this one.
package container

import (
	"time"

	"tandem/internal/recording/sample"
)

// Kind is what holds the samples.
type Kind string

// The kinds of container.
const (
	Raw      Kind = "raw"
	WAV      Kind = "wav"
	SigMF    Kind = "sigmf"
	Archive  Kind = "sigmf-archive"
	NumPy    Kind = "npy"
	SDRangel Kind = "sdriq"
	GNURadio Kind = "gnuradio-meta"
)

// Meta describes a recording. Zero means "not known".
type Meta struct {
	Container      Kind
	Type           sample.Type
	Channels       int
	RateHz, FreqHz float64
	Start          time.Time
	Credits
}

// Credits is the text that follows a SigMF recording through a conversion.
type Credits struct{ Author, Description, License, Hardware string }

// Annotation marks a run of samples. Start is an index into the file, so it does not count gaps.
type Annotation struct {
	Start     int64    `json:"core:sample_start"` // first, for sigmf.MetaWriter to sort by
	Count     *int64   `json:"core:sample_count,omitempty"`
	Label     string   `json:"core:label,omitempty"`
	Comment   string   `json:"core:comment,omitempty"`
	Generator string   `json:"core:generator,omitempty"`
	LowerHz   *float64 `json:"core:freq_lower_edge,omitempty"`
	UpperHz   *float64 `json:"core:freq_upper_edge,omitempty"`
	Result    string   `json:"tandem:result,omitempty"`
	Scheme    string   `json:"tandem:scheme,omitempty"`
	Seq       *int64   `json:"tandem:seq,omitempty"`
}
