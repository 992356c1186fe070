package sync

import (
	"cmp"
	"slices"

	"tandem/frame"
)

// Tone is a narrow interferer that a Stream is removing.
type Tone struct {
	Frequency float64 // cycles per sample
	Power     float64 // its recent mean, at the antenna that hears it best
}

// Tones holds the strongest tones, strongest first. Those not used are zero.
type Tones [4]Tone

// noteSamples is the time from one note of the tones to the next.
const noteSamples = 8 * dcBlockSamples

// toneNote says what was being removed at a time.
type toneNote struct {
	at    int64
	tones Tones
}

// Tones returns what was being removed shortly before a time that has not been released. The
// stream runs ahead of its reader by as much as a read, so the present would depend on their size.
func (s *Stream) Tones(at int64) Tones {
	for _, note := range slices.Backward(s.notes) {
		if note.at <= at {
			return note.tones
		}
	}
	return Tones{}
}

// noteTones notes the tones at a time, if they have changed, and forgets the notes of released times.
func (s *Stream) noteTones(at int64) {
	const settledBlocks = 4
	following := slices.ContainsFunc(s.cancellers, func(c *canceller) bool { return len(c.tones) > 0 })
	if !following && len(s.notes) == 0 {
		return
	}
	var store [MaxAntennas * maxTones]Tone
	all := store[:0]
	for a := range s.cancellers {
		for i := range s.cancellers[a].tones {
			if t := &s.cancellers[a].tones[i]; t.blocks >= settledBlocks {
				all = append(all, Tone{t.frequency, t.power})
			}
		}
	}
	slices.SortFunc(all, func(a, b Tone) int { return cmp.Compare(b.Power, a.Power) })
	var tones Tones
	distinct := tones[:0]
	for _, t := range all {
		// Another antenna's copy and a modulated carrier's skirts are not interferers of their own.
		same := func(o Tone) bool {
			distance := apart(o.Frequency, t.Frequency)
			return distance < 0.25/frame.FFTSize || distance < 2.0/frame.FFTSize && t.Power < o.Power/30
		}
		if len(distinct) < len(tones) && !slices.ContainsFunc(distinct, same) {
			distinct = append(distinct, t)
		}
	}
	if tones == s.Tones(at) {
		return
	}
	stale := 0
	for stale+1 < len(s.notes) && s.notes[stale+1].at <= s.keep {
		stale++
	}
	s.notes = append(slices.Delete(s.notes, 0, stale), toneNote{at, tones})
}
