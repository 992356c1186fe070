// Package transfer carries whole files over a link that loses frames and cannot answer.
//
// A file is cut into pieces, and the pieces are grouped in stripes. Each stripe gains repair pieces
// of a Reed-Solomon code, so that any of its pieces stands in for any other. A label, with the
// name and the SHA-256, is repeated among them. docs/sending-files.md gives the format.
package transfer

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/klauspost/reedsolomon"
)

const (
	// maxFileBytes is the size of the largest file.
	maxFileBytes = 64 << 30
	// maxPieces bounds the receiver's table of what it holds, which has a byte for each.
	maxPieces    = 1 << 27
	maxNameBytes = 255

	magic       = "\x89TF"
	version     = 1
	headerBytes = 29

	// codeRows is the most pieces, own and repair, that a code over GF(256) gives a stripe.
	codeRows   = 256
	maxRepairs = 254
)

type kind byte

const (
	kindLabel kind = iota
	kindOwn
	kindRepair
	kindEntry // of a list of files; its body is a label's
)

var (
	errForeign   = errors.New("they are not part of a file: give the source --send, or take a raw stream with --out")
	errVersion   = errors.New("they are in another version of the file format: run the same release at both ends")
	errMalformed = errors.New("they contradict themselves")
	errTooLarge  = fmt.Errorf("their file is over the limit of %d GiB or %d pieces", maxFileBytes>>30, maxPieces)
)

// label is what makes a file of the pieces.
type label struct {
	digest [sha256.Size]byte
	name   string
}

func (l label) bytes() []byte { return append(l.digest[:], l.name...) }

// id is the same in every sending of a file, and ties its pieces to its label.
func (l label) id() uint64 {
	sum := sha256.Sum256(l.bytes())
	return binary.BigEndian.Uint64(sum[:])
}

func parseLabel(body []byte, id uint64) (l label, ok bool) {
	if len(body) <= sha256.Size || len(body) > sha256.Size+maxNameBytes {
		return label{}, false
	}
	l = label{[sha256.Size]byte(body), string(body[sha256.Size:])}
	return l, l.id() == id
}

// cut says which file a piece is from, and how that was cut. Sendings with the same cut add up.
type cut struct {
	id         uint64
	fileBytes  int64
	pieceBytes int
}

func (c cut) pieces() int64 { return ceilDiv(c.fileBytes, int64(c.pieceBytes)) }

// layout groups the pieces in stripes of nearly equal length.
type layout struct {
	cut
	stripePieces int // the most in one stripe
}

func (l layout) stripes() int64 { return ceilDiv(l.pieces(), int64(l.stripePieces)) }

// stripe returns the first piece of stripe s, and how many it has.
func (l layout) stripe(s int64) (first int64, count int) {
	first = s * l.pieces() / l.stripes()
	return first, int((s+1)*l.pieces()/l.stripes() - first)
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }

// packet is the payload of one frame.
type packet struct {
	layout
	kind   kind
	number int64 // of the stripe; in a label, of the labels before it in this sending
	row    int   // among the stripe's own pieces, or among its repair pieces
	body   []byte
}

func (p packet) appendTo(dst []byte) []byte {
	dst = append(append(dst, magic...), version, byte(p.kind))
	dst = binary.BigEndian.AppendUint64(dst, p.id)
	dst = binary.BigEndian.AppendUint64(dst, uint64(p.fileBytes))
	dst = binary.BigEndian.AppendUint16(dst, uint16(p.pieceBytes))
	dst = append(dst, byte(p.stripePieces))
	dst = binary.BigEndian.AppendUint32(dst, uint32(p.number))
	return append(append(dst, byte(p.row)), p.body...)
}

// IsPacket reports whether a payload is part of a file.
func IsPacket(payload []byte) bool {
	_, err := parsePacket(payload)
	return err == nil
}

// parsePacket returns a packet whose every number is in range. Its body is part of payload.
func parsePacket(payload []byte) (packet, error) {
	switch {
	case len(payload) < headerBytes || string(payload[:len(magic)]) != magic:
		return packet{}, errForeign
	case payload[3] != version:
		return packet{}, errVersion
	}
	be := binary.BigEndian
	p := packet{kind: kind(payload[4]), number: int64(be.Uint32(payload[24:])), row: int(payload[28]), body: payload[headerBytes:]}
	p.id, p.fileBytes = be.Uint64(payload[5:]), int64(be.Uint64(payload[13:]))
	p.pieceBytes, p.stripePieces = int(be.Uint16(payload[21:])), int(payload[23])
	switch {
	case p.pieceBytes == 0 || p.stripePieces == 0:
		return packet{}, errMalformed
	case p.fileBytes < 0 || p.fileBytes > maxFileBytes || p.pieces() > maxPieces:
		return packet{}, errTooLarge
	case !p.bodyFits():
		return packet{}, errMalformed
	}
	return p, nil
}

func (p packet) bodyFits() bool {
	if p.kind == kindLabel || p.kind == kindEntry {
		_, ok := parseLabel(p.body, p.id)
		return ok
	}
	if len(p.body) != p.pieceBytes || p.number >= p.stripes() {
		return false
	}
	_, count := p.stripe(p.number)
	return p.kind == kindOwn && p.row < count || p.kind == kindRepair && p.row < min(codeRows-count, maxRepairs)
}

// newCode returns the code of a stripe of k pieces d[i]. Repair piece j is Σ d[i] / ((k+j) xor i),
// so it does not depend on how many others there are.
func newCode(k, repairs int) (reedsolomon.Encoder, error) {
	return reedsolomon.New(k, repairs,
		reedsolomon.WithCauchyMatrix(), reedsolomon.WithInversionCache(false), reedsolomon.WithMaxGoroutines(1))
}
