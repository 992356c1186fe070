package transfer

import (
	"crypto/sha256"
	"errors"
	"flag"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"go.uber.org/zap"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line is parsed later, and wins
	_ = flag.Set("rapid.checks", "40")
	_ = flag.Set("rapid.nofailfile", "true")
	m.Run()
}

var usual = SendOptions{FrameBytes: 1000, Redundancy: 0.25}

type failer interface {
	Helper()
	Fatal(...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func randomBytes(seed byte, n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

type bytesAt []byte

func (b bytesAt) ReadAt(p []byte, at int64) (int, error) { return copy(p, b[at:]), nil }

// framesOf sends data under any name, even one that no file could have.
func framesOf(t failer, name string, data []byte, opt SendOptions) (frames [][]byte) {
	s := newSending(bytesAt(data), int64(len(data)), label{sha256.Sum256(data), name}, opt)
	for range s.frames() {
		p, err := s.next()
		must(t, err)
		frames = append(frames, p.appendTo(nil))
	}
	return frames
}

func drain(t *testing.T, s *Sender) (frames [][]byte, _ error) {
	for {
		payload, err := s.Next(t.Context())
		if errors.Is(err, io.EOF) {
			return frames, nil
		}
		if err != nil {
			return frames, err
		}
		frames = append(frames, slices.Clone(payload))
	}
}

// receive is one run of a destination, and returns what that found incomplete.
func receive(t failer, dir string, frames ...[][]byte) error {
	r, err := NewReceiver(dir, ReceiveOptions{}, zap.NewNop())
	must(t, err)
	for _, frame := range slices.Concat(frames...) {
		_, err := r.Write(frame)
		must(t, err)
	}
	must(t, r.Close())
	return r.Incomplete()
}

// visible returns what a user sees in a folder.
func visible(t failer, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	must(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		if entry.Name() != partialFolder {
			data, _ := os.ReadFile(filepath.Join(dir, entry.Name())) // a folder or a broken link is empty
			files[entry.Name()] = string(data)
		}
	}
	return files
}

func without(frames [][]byte, lost func(i int) bool) (left [][]byte) {
	for i, frame := range frames {
		if !lost(i) {
			left = append(left, frame)
		}
	}
	return left
}
