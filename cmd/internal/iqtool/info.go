package iqtool

import (
	"context"
	"fmt"
	"io"
	"math"
	"strings"

	"tandem/cmd/internal/replay"
	"tandem/internal/recording/container"
)

// Info is what `tandem iq info` reports. A value that is unknown, or a level of silence, is null.
// Levels are relative to full scale, over all channels.
type Info struct {
	Container       container.Kind `json:"container"`
	Format          string         `json:"format"`
	Samples         int64          `json:"samples"` // on each channel
	Channels        int            `json:"channels"`
	RateHz          *float64       `json:"rate_hz"`
	FreqHz          *float64       `json:"freq_hz"`
	DurationSeconds *float64       `json:"duration_s"` // gaps included
	PowerDB         *float64       `json:"power_db"`   // mean of I² + Q²
	PeakDB          *float64       `json:"peak_db"`
	DCI             float64        `json:"dc_i"`
	DCQ             float64        `json:"dc_q"`
	ClippedValues   int64          `json:"clipped_values"`  // of I or Q, at or past full scale
	InvalidSamples  int64          `json:"samples_invalid"` // NaN or infinite, and counted as zero
	Gaps            int64          `json:"gaps"`
	SamplesLost     int64          `json:"samples_lost"`
	Annotations     int64          `json:"annotations"`
	ChecksumOK      bool           `json:"checksum_verified"`
	// Search is absent unless it was asked for.
	Search *replay.Advice `json:"search,omitempty"`
}

// Measure reads a recording to its end.
func Measure(ctx context.Context, in *Input) (Info, error) {
	info := Info{Container: in.Container, Format: in.Type.String(), Channels: in.Channels, ChecksumOK: in.Checksummed()}
	var sumI, sumQ, energy, peak float64
	largest := float64(in.Type.Largest())
	err := in.each(ctx, func(samples [][]complex64, lost int64) error {
		if info.Samples += int64(len(samples[0])); lost > 0 {
			info.Gaps, info.SamplesLost = info.Gaps+1, info.SamplesLost+lost
		}
		for _, x := range samples {
			for _, v := range x {
				i, q := float64(real(v)), float64(imag(v))
				power := i*i + q*q
				if !(power <= math.MaxFloat64) {
					info.InvalidSamples++
					continue
				}
				sumI, sumQ, energy = sumI+i, sumQ+q, energy+power
				if power > peak {
					peak = power
				}
				if i <= -1 || i >= largest {
					info.ClippedValues++
				}
				if q <= -1 || q >= largest {
					info.ClippedValues++
				}
			}
		}
		return nil
	})
	if err != nil {
		return info, err
	}
	if in.RateHz > 0 {
		info.RateHz, info.DurationSeconds = new(in.RateHz), new(float64(info.Samples+info.SamplesLost)/in.RateHz)
	}
	if in.FreqHz > 0 {
		info.FreqHz = new(in.FreqHz)
	}
	if n := float64(info.Samples) * float64(in.Channels); energy > 0 {
		info.PowerDB, info.PeakDB = new(10*math.Log10(energy/n)), new(10*math.Log10(peak))
		info.DCI, info.DCQ = sumI/n, sumQ/n
	}
	err = in.Annotations(func(container.Annotation) error { info.Annotations++; return nil })
	return info, err
}

// WriteText prints the report for a person.
func (i Info) WriteText(w io.Writer) error {
	var text strings.Builder
	row := func(name, format string, args ...any) {
		fmt.Fprintf(&text, "%-12s %s\n", name, fmt.Sprintf(format, args...))
	}
	optional := func(name, format string, value *float64, absent string) {
		if value == nil {
			row(name, "%s", absent)
		} else {
			row(name, format, *value)
		}
	}
	row("format", "%s, %s", i.Container, i.Format)
	row("samples", "%d", i.Samples)
	row("channels", "%d", i.Channels)
	optional("rate", "%.12g S/s", i.RateHz, "unknown")
	optional("centre", "%.12g Hz", i.FreqHz, "unknown")
	optional("length", "%.6g s", i.DurationSeconds, "unknown")
	optional("power", "%.1f dBFS", i.PowerDB, "none")
	optional("peak", "%.1f dBFS", i.PeakDB, "none")
	row("DC", "%+.4f on I, %+.4f on Q", i.DCI, i.DCQ)
	row("clipping", "%d values at or past full scale", i.ClippedValues)
	if i.InvalidSamples > 0 {
		row("invalid", "%d samples are NaN or infinite", i.InvalidSamples)
	}
	if i.Gaps > 0 {
		row("gaps", "%d, with %d samples lost", i.Gaps, i.SamplesLost)
	}
	if i.Annotations > 0 {
		row("annotations", "%d", i.Annotations)
	}
	if i.ChecksumOK {
		row("checksum", "good")
	}
	switch {
	case i.Search == nil:
	case i.Search.Decodes:
		row("frames", "decode with %s", i.Search.Flags)
	case i.Search.String() != "":
		row("frames", "none decode; %s", i.Search)
	default:
		row("frames", "none decode at any usual rate or offset")
	}
	_, err := io.WriteString(w, text.String())
	return err
}
