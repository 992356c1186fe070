package channel

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
)

// Stream is all that one node sends, from time 0 on its own clock.
type Stream struct {
	From     string
	Antennas int
	// Read fills the start of each antenna's slice and returns the count, or io.EOF at the end.
	Read func(dst [][]complex64) (int, error)
}

const combineBlock = 1 << 14

// Combine passes streams through their links to the node named to, sums them, and applies that
// node's front end. It calls write with successive blocks, one slice for each antenna, until the
// last sample sent has arrived by the longest path. Its memory does not grow with the streams.
func Combine(s Scenario, to string, antennas int, streams []Stream, write func([][]complex64) error) error {
	net, err := NewNetwork(s)
	if err != nil {
		return err
	}
	if err := cmp.Or(s.CheckNode(to), checkAntennas(antennas)); err != nil {
		return err
	}
	feeds, err := newFeeds(net, to, streams)
	if err != nil {
		return err
	}
	buffer := make([]complex64, MaxAntennas*2*combineBlock)
	for t, at := int64(combineBlock), int64(0); ; t += combineBlock {
		var last int64 // the end of the output, as far as it is known
		ended := true
		for i := range feeds {
			f := &feeds[i]
			if err := f.fill(net, net.Clock(f.From, t)+Lookahead, buffer); err != nil {
				return err
			}
			last, ended = max(last, f.arrival()), ended && f.ended
		}
		end := net.Clock(to, t)
		if ended {
			end = min(end, last)
		}
		if end <= at {
			return nil
		}
		block := split(buffer, antennas, int(end-at))
		net.Receive(to, at, block)
		if err := write(block); err != nil {
			return err
		}
		net.Advance(t)
		at = end
	}
}

type feed struct {
	Stream
	link  *link
	sent  int64
	ended bool
}

func newFeeds(net *Network, to string, streams []Stream) ([]feed, error) {
	feeds := make([]feed, len(streams))
	hears := net.station(to).hears
	for i, in := range streams {
		if err := cmp.Or(net.scenario.CheckNode(in.From), checkAntennas(in.Antennas)); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(streams[:i], func(other Stream) bool { return other.From == in.From }) {
			return nil, fmt.Errorf("two inputs come from node %s: give each node one", in.From)
		}
		l := slices.IndexFunc(hears, func(l *link) bool { return l.From == in.From })
		if l < 0 {
			return nil, fmt.Errorf("the scenario has no link from %s to %s: add one, or leave that input out", in.From, to)
		}
		feeds[i] = feed{Stream: in, link: hears[l]}
	}
	return feeds, nil
}

// fill transmits the stream up to the given time.
func (f *feed) fill(net *Network, until int64, buffer []complex64) error {
	for !f.ended && f.sent < until {
		block := split(buffer, f.Antennas, int(min(until-f.sent, combineBlock)))
		n, err := f.Read(block)
		f.ended = errors.Is(err, io.EOF)
		if err != nil && !f.ended {
			return err
		}
		for antenna := range block {
			block[antenna] = block[antenna][:n]
		}
		net.Transmit(f.From, f.sent, block)
		f.sent += int64(n)
	}
	return nil
}

// arrival returns the time on the receiver's clock by which all that was sent has arrived.
func (f *feed) arrival() int64 {
	t := f.link.tx.when(float64(f.sent) + f.link.longestDelay)
	return int64(t + f.link.rx.ahead(t) + 0.999)
}

func split(buffer []complex64, antennas, n int) [][]complex64 {
	block := make([][]complex64, antennas)
	for antenna := range block {
		block[antenna] = buffer[antenna*n:][:n]
	}
	return block
}
