package transfer

import (
	"bytes"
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
	takeAll(t, in, slices.Concat(frames, frames))
	must(t, in.incomplete())
	wantFiles(t, dir, files)
	if in.whole != 6 {
		t.Errorf("%d files were counted", in.whole)
	}
}

func TestALongListCostsNothingThatHasCome(t *testing.T) {
	const small = maxArriving + 50
	dir := t.TempDir()
	frames, files := sendList(t, append(slices.Repeat([]int{1}, small), 400_000)...)
	end := len(frames) - len(files) // of the large file, whose sending has some 530 frames
	in := runningInbox(t, dir)
	takeAll(t, in, frames[end-250:])
	if got := in.countIncomplete(); got != small+1 {
		t.Errorf("%d files are incomplete after a late join, want %d", got, small+1)
	}
	takeAll(t, in, frames[:end-250])
	must(t, in.incomplete())
	wantFiles(t, dir, files)
}

func TestAListedFileThatIsThenTakenAwayComesAgain(t *testing.T) {
	dir := t.TempDir()
	frames, files := sendList(t, 10, 20)
	must(t, receive(t, dir, frames))
	in := runningInbox(t, dir)
	takeAll(t, in, frames[:len(files)])
	must(t, in.incomplete())
	must(t, os.Remove(filepath.Join(dir, "1")))
	takeAll(t, in, frames[len(files):])
	must(t, in.incomplete())
	wantFiles(t, dir, files)
}

func TestAListIsPinned(t *testing.T) {
	frames, _ := sendList(t, 10, 20)
	first, last := frames[:2], frames[len(frames)-2:]
	entry, label := slices.Clone(first[0]), frames[2]
	if entry[4] != 3 || !slices.EqualFunc(first, last, bytes.Equal) {
		t.Errorf("the lists are %x and %x", first, last)
	}
	entry[4] = 0
	if !bytes.Equal(entry, label) {
		t.Errorf("but for its kind, the entry %x should be the label %x", entry, label)
	}
}
