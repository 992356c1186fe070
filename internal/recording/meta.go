package recording

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

const (
	// MaxChannels is the most that one file may interleave.
	MaxChannels = 64
	// maxHz is SigMF's bound on rates and frequencies.
	maxHz = 1e12
)

// Meta describes a recording. Zero means "not known".
type Meta struct {
	Container      Container
	Type           SampleType
	Channels       int
	RateHz, FreqHz float64
	Start          time.Time
	Credits
}

// Credits is the text that follows a SigMF recording through a conversion.
type Credits struct{ Author, Description, License, Hardware string }

// Annotation marks a run of samples. Start is an index into the file, so it does not count gaps.
type Annotation struct {
	Start     int64    `json:"core:sample_start"` // first, for metaWriter to sort by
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

// Tuning relates a waveform to the file that holds it. Zero means "not given".
type Tuning struct {
	// RateHz and FreqHz are the waveform's sample rate and carrier.
	RateHz, FreqHz float64
	// DeviceRateHz is the file's sample rate, where that is not the waveform's.
	DeviceRateHz float64
	// LOOffsetHz is the file's centre frequency less the waveform's carrier.
	LOOffsetHz float64
	// SwapIQ says that the file has Q first, or a mirrored spectrum.
	SwapIQ bool
}

func (t Tuning) check() error {
	for _, flag := range []struct {
		name string
		hz   float64
	}{{"--rate", t.RateHz}, {"--device-rate", t.DeviceRateHz}, {"--freq", t.FreqHz}} {
		if flag.hz != 0 && !(flag.hz >= 1 && flag.hz <= maxHz) {
			return fmt.Errorf("%s is %g, and must lie between 1 and %g", flag.name, flag.hz, maxHz)
		}
	}
	return nil
}

func checkChannels(n int) error {
	if n < 1 || n > MaxChannels {
		return fmt.Errorf("%d channels are outside the limit of 1 to %d: check --channels", n, MaxChannels)
	}
	return nil
}

// differ overlooks the rounding of a header or a name to whole hertz.
func differ(aHz, bHz float64) bool { return math.Abs(aHz-bHz) >= 1 }

func hertz(hz float64) string { return strconv.FormatFloat(hz, 'f', -1, 64) }

// warner reports a fault that does not stop the work. It may be nil.
type warner func(message string)

func (w warner) printf(format string, args ...any) {
	if w != nil {
		w(fmt.Sprintf(format, args...))
	}
}

func (w warner) about(name string) warner {
	return func(message string) { w.printf("%s: %s", name, message) }
}
