package dashboard

import (
	"time"

	"tandem/node"
)

const (
	historyPoints  = 60 // one a second
	headlinePoints = 5
)

// Count is the running account of one path through the network.
type Count struct {
	Good  int64 `json:"frames_good"`
	Lost  int64 `json:"frames_lost"`
	Bytes int64 `json:"payload_bytes"`
}

// countOf reads a node's totals as frames that it passed on and frames that it could not. A bad
// header is left out, since that frame is also a gap in the sequence numbers.
func countOf(role Role, t node.Totals) Count {
	if t.Link != nil { // the frames that come to this end, and the packets of both directions
		return Count{Good: t.FramesOK, Lost: t.FramesBadPayload + t.FramesMissed, Bytes: t.Link.BytesSent + t.Link.BytesReceived}
	}
	if role == Source { // it sends a late frame again
		return Count{Good: t.FramesSent, Lost: t.FramesDropped, Bytes: t.PayloadBytes}
	}
	lost := t.FramesBadPayload + t.FramesMissed + t.FramesDropped + t.LateBursts
	return Count{Good: t.FramesOK, Lost: lost, Bytes: t.PayloadBytes}
}

// history holds a Count's latest readings, oldest first.
type history []reading

type reading struct {
	when time.Time
	Count
}

// rates describes the time between two readings.
type rates struct {
	AgeSeconds float64 `json:"age_seconds"`
	// LossPercent is null when no frame was seen or missed: silence is not a perfect link.
	LossPercent *float64 `json:"loss_percent"`
	BitsPerSec  float64  `json:"bits_per_second"`
	// Seconds is the time covered, in which FramesLost of Frames were lost.
	Seconds    float64 `json:"seconds"`
	Frames     int64   `json:"frames"`
	FramesLost int64   `json:"frames_lost"`
}

func (h *history) add(when time.Time, c Count) {
	*h = append((*h)[max(0, len(*h)-historyPoints):], reading{when, c})
}

func (h history) points(now time.Time) []rates {
	points := []rates{}
	for i := 1; i < len(h); i++ {
		points = append(points, between(h[i-1], h[i], now))
	}
	return points
}

// headline covers the last few seconds.
func (h history) headline(now time.Time) rates {
	if len(h) < 2 {
		return rates{}
	}
	return between(h[max(0, len(h)-1-headlinePoints)], h[len(h)-1], now)
}

func between(from, to reading, now time.Time) rates {
	r := rates{AgeSeconds: now.Sub(to.when).Seconds(), Seconds: to.when.Sub(from.when).Seconds()}
	if r.Seconds > 0 {
		r.BitsPerSec = 8 * float64(to.Bytes-from.Bytes) / r.Seconds
	}
	// Lost falls when a frame that was given up for lost arrives after all.
	r.FramesLost = max(0, to.Lost-from.Lost)
	r.Frames = r.FramesLost + to.Good - from.Good
	if r.Frames > 0 {
		r.LossPercent = new(100 * float64(r.FramesLost) / float64(r.Frames))
	}
	return r
}
