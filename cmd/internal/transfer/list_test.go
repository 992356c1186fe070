package transfer

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
)

// sendList returns the frames of one sending of files named 0, 1, and so on, and what each holds.
func sendList(t *testing.T, sizes ...int) (frames [][]byte, files map[string]string) {
	dir, files := t.TempDir(), map[string]string{}
	var paths []string
	for i, size := range sizes {
		name, data := fmt.Sprint(i), randomBytes(byte(i), size)
		paths, files[name] = append(paths, filepath.Join(dir, name)), string(data)
		must(t, os.WriteFile(paths[i], data, 0o666))
	}
	s, err := NewSender(t.Context(), paths, usual, zap.NewNop())
	must(t, err)
	frames, err = drain(t, s)
	must(t, err)
	return frames, files
}

func TestNoFadeHidesAFileOfAList(t *testing.T) {
	const fadeFrames = 18 // over two whole files
	frames, files := sendList(t, 10, 20, 0, 30, 40)
	for from := 1 - fadeFrames; from < len(frames); from++ {
		dir := t.TempDir()
		verdict := fmt.Sprint(receive(t, dir, without(frames, func(i int) bool { return i >= from && i < from+fadeFrames })))
		got := visible(t, dir)
		for name, data := range files {
			kept, arrived := got[name]
			if named := strings.Contains(verdict, `"`+name+`" (0%`); named == arrived || arrived && kept != data {
				t.Errorf("a fade from frame %d: file %s arrived: %v; %s", from, name, arrived, verdict)
			}
		}
	}
}

func TestEachSendingOfAListCountsItsFilesOnce(t *testing.T) {
	dir := t.TempDir()
	frames, files := sendList(t, 10, 0, 3000)
	in := runningInbox(t, dir)
	for id := range uint64(maxFinished - 2) { // so that it must forget some on the way
		in.noteFinished(id, 0)
	}
	before := in.whole
	takeAll(t, in, slices.Concat(frames, frames))
	must(t, in.incomplete())
	wantFiles(t, dir, files)
	if whole := in.whole - before; whole != 6 || len(in.finished) > maxFinished {
		t.Errorf("%d files were counted, and %d are remembered", whole, len(in.finished))
	}
}

// Opening it again checks for room, which the files before it may have taken.
func TestAFileThatIsOnlyListedIsNotKeptOpen(t *testing.T) {
	dir := t.TempDir()
	frames, _ := sendList(t, 10, 20)
	in := runningInbox(t, dir)
	takeAll(t, in, frames[:2])
	if len(in.arriving) != 2 || len(in.open) > 0 {
		t.Errorf("%d files are known, and %d are open", len(in.arriving), len(in.open))
	}
}
