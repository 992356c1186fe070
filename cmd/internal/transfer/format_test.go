package transfer

import (
	"bytes"
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// released is "Tandem" as a.txt, in pieces of 2 bytes: the label, the first piece, and two repair pieces.
var released = []string{
	"895446 01 00 54d8fdb5c7def933 0000000000000006 0002 cb 00000000 00 " +
		"92a3b5e7527fdc9336af96e209fb8bdec4943ba8fdf78b627f1eede0d485f4f2612e747874",
	"895446 01 01 54d8fdb5c7def933 0000000000000006 0002 cb 00000000 00 5461",
	"895446 01 02 54d8fdb5c7def933 0000000000000006 0002 cb 00000000 00 958b",
	"895446 01 02 54d8fdb5c7def933 0000000000000006 0002 cb 00000000 02 34fb",
}

func TestVersion1IsPinned(t *testing.T) {
	var frames [][]byte
	sent := framesOf(t, "a.txt", []byte("Tandem"), SendOptions{FrameBytes: headerBytes + 2, Redundancy: 0.25})
	for _, text := range released {
		frame, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
		must(t, err)
		if !slices.ContainsFunc(sent, func(f []byte) bool { return bytes.Equal(f, frame) }) {
			t.Errorf("%s is no longer sent", text)
		}
		frames = append(frames, frame)
	}
	dir := t.TempDir()
	must(t, receive(t, dir, frames))
	if got := visible(t, dir); !maps.Equal(got, map[string]string{"a.txt": "Tandem"}) {
		t.Errorf("received %q", got)
	}
}

// times multiplies in GF(256), modulo x^8 + x^4 + x^3 + x^2 + 1.
func times(a, b byte) (product byte) {
	for ; b > 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ 0x1d*(a>>7)
	}
	return product
}

func TestRepairPiecesFollowTheManual(t *testing.T) {
	var inverse [256]byte
	for a := range 256 * 256 {
		if times(byte(a>>8), byte(a)) == 1 {
			inverse[a>>8] = byte(a)
		}
	}
	const pieceBytes, pieces, stripes = 71, 500, 3
	data, checked := randomBytes(1, pieces*pieceBytes), 0
	for _, frame := range framesOf(t, "a", data, SendOptions{FrameBytes: headerBytes + pieceBytes, Redundancy: 0.25}) {
		if frame[4] != 2 {
			continue
		}
		stripe, j := int(frame[27]), int(frame[28])
		first := stripe * pieces / stripes
		k := (stripe+1)*pieces/stripes - first
		want := make([]byte, pieceBytes)
		for n, v := range data[first*pieceBytes:][:k*pieceBytes] {
			want[n%pieceBytes] ^= times(v, inverse[(k+j)^(n/pieceBytes)])
		}
		if !bytes.Equal(frame[29:], want) {
			t.Fatalf("repair piece %d of stripe %d differs", j, stripe)
		}
		checked++
	}
	if checked != stripes*44 {
		t.Errorf("%d repair pieces", checked)
	}
}

// FuzzReceiver changes the frames of a true sending. Each edit is a frame, a place and a byte.
func FuzzReceiver(f *testing.F) {
	data := randomBytes(2, 300)
	sent := framesOf(f, "a", data, SendOptions{FrameBytes: 70, Redundancy: 0.5})
	f.Add([]byte{}, []byte{})
	f.Add([]byte{1, 30, 7, 2, 23, 3, 3, 17, 1, 4, 16, 9}, sent[0])
	if unix.Access("/dev/shm", unix.W_OK) == nil { // on a disk, each run would wait for a sync
		f.Setenv("TMPDIR", "/dev/shm")
	}
	f.Fuzz(func(t *testing.T, edits, stray []byte) {
		frames := [][]byte{stray}
		for _, frame := range sent {
			frames = append(frames, slices.Clone(frame))
		}
		for edit := range slices.Chunk(edits[:len(edits)/3*3], 3) {
			frame := frames[1+int(edit[0])%len(sent)]
			frame[int(edit[1])%len(frame)] = edit[2]
		}
		dir, before := t.TempDir(), allocatedBytes()
		_ = receive(t, dir, frames)
		if used := allocatedBytes() - before; used > 16<<20 {
			t.Errorf("allocated %d bytes", used)
		}
		for name, got := range visible(t, dir) {
			if name != "a" || got != string(data) {
				t.Errorf("%q appeared, holding %x", name, got)
			}
		}
	})
}
