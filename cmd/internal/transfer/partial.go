package transfer

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// The mark of a slot says what it holds. Repair piece j is markRepair + j.
const (
	markEmpty = iota
	markOwn
	markRepair
)

// The notes file holds the stripes' length, the name's length and the label, and then the marks.
const (
	stripePiecesAt = 0
	labelAt        = 1
	marksAt        = 512
)

// partial is a file that is arriving. All of it is on disk, so its size costs no memory and a later
// run can finish it.
//
// The data file has a slot for each piece. A repair piece borrows an empty slot of its stripe, and
// once no slot there is empty, the stripe is solved in place. A slot is marked empty before it is
// overwritten and filled after, so that being killed can lose pieces but cannot confuse them.
type partial struct {
	layout
	data, notes *os.File
	label       *label // nil until one has come
	held        int64  // slots that are not empty
}

func (c cut) stem(dir string) string {
	return filepath.Join(dir, fmt.Sprintf("%016x-%d-%d", c.id, c.fileBytes, c.pieceBytes))
}

// openPartial takes up what dir holds of a file, or begins it.
func openPartial(dir string, c cut) (*partial, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	if _, err := os.Stat(c.stem(dir) + ".notes"); err != nil {
		_ = os.Remove(c.stem(dir) + ".data") // a kill may have left it as a second name of a whole file
	}
	data, err := os.OpenFile(c.stem(dir)+".data", os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	notes, err := os.OpenFile(c.stem(dir)+".notes", os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, errors.Join(err, data.Close())
	}
	p := &partial{layout: layout{cut: c}, data: data, notes: notes}
	if err := p.load(); err != nil {
		return nil, errors.Join(err, p.close())
	}
	return p, nil
}

func (p *partial) load() error {
	dataInfo, dataErr := p.data.Stat()
	notesInfo, notesErr := p.notes.Stat()
	if err := errors.Join(dataErr, notesErr); err != nil {
		return err
	}
	if dataInfo.Size() != p.slotAt(p.pieces()) || notesInfo.Size() != marksAt+p.pieces() {
		return p.reset()
	}
	var head [marksAt]byte
	if _, err := p.notes.ReadAt(head[:], 0); err != nil {
		return err
	}
	p.stripePieces = int(head[stripePiecesAt])
	if l, ok := parseLabel(head[labelAt+1:][:len(label{}.digest)+int(head[labelAt])], p.id); ok {
		p.label = &l
	}
	if err := p.countMarks(false); err != nil {
		return err
	}
	return p.solveAll()
}

// reset empties both files. They are sparse, and take up only what has come.
func (p *partial) reset() error {
	p.held, p.stripePieces, p.label = 0, 0, nil
	return errors.Join(p.notes.Truncate(0), p.data.Truncate(p.slotAt(p.pieces())), p.notes.Truncate(marksAt+p.pieces()))
}

func (p *partial) countMarks(dropRepairs bool) error {
	p.held = 0
	buffer := make([]byte, min(p.pieces(), 1<<16))
	for first := int64(0); first < p.pieces(); first += int64(len(buffer)) {
		marks := buffer[:min(int64(len(buffer)), p.pieces()-first)]
		if _, err := p.notes.ReadAt(marks, marksAt+first); err != nil {
			return err
		}
		if dropRepairs && slices.Max(marks) >= markRepair {
			for i, mark := range marks {
				if mark >= markRepair {
					marks[i] = markEmpty
				}
			}
			if _, err := p.notes.WriteAt(marks, marksAt+first); err != nil {
				return err
			}
		}
		p.held += int64(len(marks) - bytes.Count(marks, []byte{markEmpty}))
	}
	return nil
}

func (p *partial) slotAt(slot int64) int64 { return slot * int64(p.pieceBytes) }

func (p *partial) setLabel(l label) error {
	p.label = &l
	_, err := p.notes.WriteAt(append([]byte{byte(len(l.name))}, l.bytes()...), labelAt)
	return err
}

// regroup follows a sending with another redundancy, whose stripes the old repair pieces do not fit.
func (p *partial) regroup(stripePieces int) error {
	if p.held > 0 {
		if err := p.countMarks(true); err != nil {
			return err
		}
	}
	p.stripePieces = stripePieces
	_, err := p.notes.WriteAt([]byte{byte(stripePieces)}, stripePiecesAt)
	return err
}

// heldStripe is one stripe's slots.
type heldStripe struct {
	*partial
	first int64
	marks []byte
}

func (p *partial) readStripe(number int64) (heldStripe, error) {
	first, count := p.stripe(number)
	s := heldStripe{p, first, make([]byte, count)}
	_, err := p.notes.ReadAt(s.marks, marksAt+first)
	return s, err
}

// add keeps a piece, unless it tells nothing new.
func (p *partial) add(piece packet) error {
	if piece.stripePieces != p.stripePieces {
		if err := p.regroup(piece.stripePieces); err != nil {
			return err
		}
	}
	s, err := p.readStripe(piece.number)
	if err != nil {
		return err
	}
	if err := s.place(piece); err != nil {
		return err
	}
	return s.solve()
}

// solveAll finishes the stripe that a run was about to solve when it was killed.
func (p *partial) solveAll() error {
	if p.stripePieces == 0 {
		return nil
	}
	for number := range p.stripes() {
		s, err := p.readStripe(number)
		if err == nil {
			err = s.solve()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s heldStripe) place(piece packet) error {
	free := slices.Index(s.marks, markEmpty)
	switch {
	case free < 0:
		return nil
	case piece.kind == kindRepair && slices.Contains(s.marks, byte(markRepair+piece.row)):
		return nil
	case piece.kind == kindRepair:
		return s.put(free, byte(markRepair+piece.row), piece.body)
	case s.marks[piece.row] == markOwn:
		return nil
	case s.marks[piece.row] == markEmpty:
		return s.put(piece.row, markOwn, piece.body)
	}
	borrowerMark, borrower := s.marks[piece.row], make([]byte, s.pieceBytes)
	if _, err := s.data.ReadAt(borrower, s.slotAt(s.first+int64(piece.row))); err != nil {
		return err
	}
	if err := s.put(piece.row, markOwn, piece.body); err != nil {
		return err
	}
	return s.put(free, borrowerMark, borrower)
}

func (s heldStripe) put(row int, mark byte, body []byte) error {
	if err := s.setMark(row, markEmpty); err != nil {
		return err
	}
	if _, err := s.data.WriteAt(body, s.slotAt(s.first+int64(row))); err != nil {
		return err
	}
	return s.setMark(row, mark)
}

func (s heldStripe) setMark(row int, mark byte) error {
	switch {
	case s.marks[row] == mark:
		return nil
	case mark == markEmpty:
		s.held--
	case s.marks[row] == markEmpty:
		s.held++
	}
	s.marks[row] = mark
	_, err := s.notes.WriteAt(s.marks[row:row+1], marksAt+s.first+int64(row))
	return err
}

// solve turns the repair pieces into those that they stand for, if the stripe is full.
func (s heldStripe) solve() error {
	count, repairs := len(s.marks), int(slices.Max(s.marks))-markRepair+1
	if repairs <= 0 || slices.Contains(s.marks, markEmpty) {
		return nil
	}
	if count+repairs > codeRows {
		return s.dropRepairs()
	}
	slots := make([]byte, count*s.pieceBytes)
	if _, err := s.data.ReadAt(slots, s.slotAt(s.first)); err != nil {
		return err
	}
	rows := make([][]byte, count+repairs)
	for row, mark := range s.marks {
		at := row
		if mark != markOwn {
			at = count + int(mark) - markRepair
		}
		if rows[at] != nil {
			return s.dropRepairs()
		}
		rows[at] = slots[row*s.pieceBytes:][:s.pieceBytes]
	}
	code, err := newCode(count, repairs)
	if err != nil {
		return err
	}
	if err := code.ReconstructData(rows); err != nil {
		return err
	}
	for row, mark := range s.marks {
		if mark == markOwn {
			continue
		}
		if err := s.put(row, markOwn, rows[row]); err != nil {
			return err
		}
	}
	return nil
}

// dropRepairs gets past marks that no sending could have left.
func (s heldStripe) dropRepairs() (err error) {
	for row, mark := range s.marks {
		if mark >= markRepair {
			err = errors.Join(err, s.setMark(row, markEmpty))
		}
	}
	return err
}

func (p *partial) full() bool { return p.label != nil && p.held == p.pieces() }

// contents returns the file without the zeros that fill its last piece.
func (p *partial) contents() io.Reader { return io.NewSectionReader(p.data, 0, p.fileBytes) }

func (p *partial) close() error { return errors.Join(p.data.Close(), p.notes.Close()) }
