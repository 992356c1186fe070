package daemon

import (
	"math"
	"strconv"

	"tandem/node"
)

// detailedLine is an event with what --events-detail adds.
type detailedLine struct {
	*eventLine
	Heard   []detailedArrival `json:"heard,omitempty"` // in place of the event's
	Symbols pairs             `json:"symbols"`
}

type detailedArrival struct {
	node.Arrival
	Channel []pairs `json:"channel"` // by antenna
}

func withDetail(line *eventLine, e *node.Event) detailedLine {
	d := detailedLine{eventLine: line, Symbols: e.Symbols}
	for i, a := range line.Heard {
		heard := detailedArrival{Arrival: a}
		if i < len(e.Channels) {
			for antenna := range e.Channels[i] {
				heard.Channel = append(heard.Channel, e.Channels[i][antenna][:])
			}
		}
		d.Heard = append(d.Heard, heard)
	}
	return d
}

// pairs is written as a list of [re, im], to four digits.
type pairs []complex64

func (p pairs) MarshalJSON() ([]byte, error) {
	text := append(make([]byte, 0, 24*len(p)+2), '[')
	for i, z := range p {
		if i > 0 {
			text = append(text, ',')
		}
		text = appendPart(append(text, '['), real(z))
		text = appendPart(append(text, ','), imag(z))
		text = append(text, ']')
	}
	return append(text, ']'), nil
}

func appendPart(text []byte, part float32) []byte {
	if !(math.Abs(float64(part)) <= math.MaxFloat32) { // JSON has no NaN
		part = 0
	}
	return strconv.AppendFloat(text, float64(part), 'g', 4, 32)
}
