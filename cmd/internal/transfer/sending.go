package transfer

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"

	"github.com/klauspost/reedsolomon"
)

const (
	// spareRepairs are added to each stripe, since a share of a few pieces is little protection.
	spareRepairs = 2
	// A sending has leastLabels, and one more for each labelEvery pieces.
	leastLabels, labelEvery = 4, 32
	// A window is the stripes that are sent together. Their repair pieces wait in memory.
	windowRepairBytes = 16 << 20
	maxWindowStripes  = 512
)

// sending makes the packets of one file, in order. The stripes of a window take turns, so that a
// fade costs each the same few pieces. The turns are shuffled and the labels are spaced unevenly,
// so that no periodic loss falls on one stripe or on every label.
type sending struct {
	layout
	label      label
	file       io.ReaderAt
	redundancy float64
	random     *rand.Rand
	codes      map[int]reedsolomon.Encoder // by a stripe's length

	pieceCount, piecesSent int64 // own and repair
	labelCount, labelsSent int64
	labelDueAt             int64 // in piecesSent

	windows, windowsBegun int64
	window                []openStripe
	turn                  int // the next in window
	piece, repairMemory   []byte
}

// openStripe builds its repair pieces as its own pieces go out, so the radio never waits for them.
type openStripe struct {
	number, first int64
	count, sent   int
	repairs       [][]byte
}

func (o SendOptions) layoutOf(fileBytes int64, l label) layout {
	pieceBytes := int(max(1, min(fileBytes, int64(o.FrameBytes-headerBytes))))
	return layout{cut{l.id(), fileBytes, pieceBytes}, int((codeRows - spareRepairs) / (1 + o.Redundancy))}
}

func newSending(file io.ReaderAt, fileBytes int64, l label, opt SendOptions) *sending {
	s := &sending{
		layout: opt.layoutOf(fileBytes, l), label: l, file: file, redundancy: opt.Redundancy,
		codes: map[int]reedsolomon.Encoder{},
	}
	s.random = rand.New(rand.NewPCG(s.id, 0)) //nolint:gosec // it guards nothing
	for number := range s.stripes() {
		_, count := s.stripe(number)
		s.pieceCount += int64(count + s.repairsFor(count))
	}
	s.labelCount = leastLabels + s.pieceCount/labelEvery
	stripeRepairBytes := max(1, s.repairsFor(s.stripePieces)*s.pieceBytes)
	s.windows = ceilDiv(s.stripes(), int64(min(maxWindowStripes, windowRepairBytes/stripeRepairBytes)))
	s.piece = make([]byte, s.pieceBytes)
	return s
}

func (s *sending) repairsFor(count int) int {
	if s.redundancy == 0 {
		return 0
	}
	return min(int(math.Ceil(s.redundancy*float64(count)))+spareRepairs, codeRows-count)
}

func (s *sending) frames() int64     { return s.pieceCount + s.labelCount }
func (s *sending) framesSent() int64 { return s.piecesSent + s.labelsSent }

// next returns a packet that lasts until the next call. There are frames() of them.
func (s *sending) next() (packet, error) {
	if s.piecesSent >= s.labelDueAt {
		return s.nextLabel(), nil
	}
	s.piecesSent++
	stripe := s.nextTurn()
	p := packet{layout: s.layout, kind: kindOwn, number: stripe.number, row: stripe.sent, body: s.piece}
	stripe.sent++
	if p.row >= stripe.count {
		p.kind, p.row = kindRepair, p.row-stripe.count
		p.body = stripe.repairs[p.row]
		return p, nil
	}
	if err := s.readPiece(stripe.first + int64(p.row)); err != nil {
		return packet{}, err
	}
	return p, s.addToRepairs(stripe, p.row)
}

// nextLabel also plans the one after. Labels open and close the sending.
func (s *sending) nextLabel() packet {
	p := packet{layout: s.layout, kind: kindLabel, number: s.labelsSent, body: s.label.bytes()}
	s.labelsSent++
	gaps := s.labelCount - 1
	s.labelDueAt = s.labelsSent * s.pieceCount / gaps
	if s.labelsSent < gaps {
		s.labelDueAt -= s.random.Int64N(s.pieceCount/gaps/2 + 1)
	}
	return p
}

func (s *sending) nextTurn() *openStripe {
	for {
		if s.turn == len(s.window) {
			s.beginRound()
		}
		stripe := &s.window[s.turn]
		s.turn++
		if stripe.unfinished() {
			return stripe
		}
	}
}

func (o *openStripe) unfinished() bool { return o.sent < o.count+len(o.repairs) }

func (s *sending) beginRound() {
	unfinished := false
	for i := range s.window {
		unfinished = unfinished || s.window[i].unfinished()
	}
	if !unfinished {
		s.beginWindow()
	}
	s.random.Shuffle(len(s.window), func(i, j int) { s.window[i], s.window[j] = s.window[j], s.window[i] })
	s.turn = 0
}

func (s *sending) beginWindow() {
	from, to := s.windowsBegun*s.stripes()/s.windows, (s.windowsBegun+1)*s.stripes()/s.windows
	s.windowsBegun++
	if s.repairMemory == nil {
		s.repairMemory = make([]byte, int(ceilDiv(s.stripes(), s.windows))*s.repairsFor(s.stripePieces)*s.pieceBytes)
	}
	clear(s.repairMemory)
	free := s.repairMemory
	s.window = s.window[:0]
	for number := from; number < to; number++ {
		stripe := openStripe{number: number}
		stripe.first, stripe.count = s.stripe(number)
		stripe.repairs = make([][]byte, s.repairsFor(stripe.count))
		for j := range stripe.repairs {
			stripe.repairs[j], free = free[:s.pieceBytes], free[s.pieceBytes:]
		}
		s.window = append(s.window, stripe)
	}
}

// readPiece fills the last piece with zeros.
func (s *sending) readPiece(number int64) error {
	at := number * int64(s.pieceBytes)
	want := int(min(int64(s.pieceBytes), s.fileBytes-at))
	clear(s.piece[want:])
	n, err := s.file.ReadAt(s.piece[:want], at)
	switch {
	case n == want:
		return nil
	case errors.Is(err, io.EOF):
		return errChanged
	}
	return err
}

func (s *sending) addToRepairs(stripe *openStripe, row int) error {
	if len(stripe.repairs) == 0 {
		return nil
	}
	if s.codes[stripe.count] == nil {
		code, err := newCode(stripe.count, len(stripe.repairs))
		if err != nil {
			return err
		}
		s.codes[stripe.count] = code
	}
	return s.codes[stripe.count].EncodeIdx(s.piece, row, stripe.repairs)
}
