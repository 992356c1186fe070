package transfer

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"slices"
	"strings"
	"syscall"
	"testing"

	"go.uber.org/zap"
	"pgregory.net/rapid"
)

func allocatedBytes() uint64 {
	metric := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(metric)
	return metric[0].Value.Uint64()
}

func wantFiles(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	if got := visible(t, dir); !maps.Equal(got, want) {
		t.Errorf("the folder has %q, want %q, or their contents differ", slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("the error is %v, want one with %q", err, words)
	}
}

func TestTenMegabytesSurviveTenPercentLoss(t *testing.T) {
	data := randomBytes(1, 10_000_000)
	frames := framesOf(t, "a", data, usual)
	random := rand.New(rand.NewPCG(1, 1))
	runs := random.Perm(len(frames)/100 + 1)
	for name, lost := range map[string]func(i int) bool{
		"scattered":            func(int) bool { return random.IntN(10) == 0 },
		"runs of 100":          func(i int) bool { return runs[i/100]%10 == 0 },
		"one long fade":        func(i int) bool { return i < len(frames)/6 },
		"in step with stripes": func(i int) bool { return i%51 < 6 },
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			must(t, receive(t, dir, without(frames, lost)))
			wantFiles(t, dir, map[string]string{"a": string(data)})
			if _, err := os.Stat(filepath.Join(dir, partialFolder)); err == nil {
				t.Error("pieces were left behind")
			}
		})
	}
}

func TestSmallFilesSurviveTwoLosses(t *testing.T) {
	for _, size := range []int{0, 1, 970, 971, 972, 2 * 971, 5000} {
		data := randomBytes(1, size)
		frames := framesOf(t, "a", data, usual)
		for first := range frames {
			dir := t.TempDir()
			must(t, receive(t, dir, without(frames, func(i int) bool { return i == first || i == (first+1+size)%len(frames) })))
			wantFiles(t, dir, map[string]string{"a": string(data)})
		}
	}
}

func TestAFileOfSeveralWindows(t *testing.T) {
	opt := SendOptions{FrameBytes: headerBytes + 1, Redundancy: maxRedundancy}
	data := randomBytes(1, 50*maxWindowStripes+77)
	frames, dir := framesOf(t, "a", data, opt), t.TempDir()
	must(t, receive(t, dir, without(frames, func(i int) bool { return i%5 > 1 })))
	wantFiles(t, dir, map[string]string{"a": string(data)})
}

type zeros struct{}

func (zeros) ReadAt(p []byte, _ int64) (int, error) { return len(p), nil }

func TestTheLargestFileTakesLittleMemory(t *testing.T) {
	before := allocatedBytes()
	s := newSending(zeros{}, maxFileBytes, label{name: "a"}, usual)
	var frames [][]byte
	for range 1000 {
		p, err := s.next()
		must(t, err)
		frames = append(frames, p.appendTo(nil))
	}
	wantError(t, receive(t, t.TempDir(), frames), `"a" (0% of 68719476736 bytes came)`)
	if used := allocatedBytes() - before; used > 32<<20 {
		t.Errorf("allocated %d bytes", used)
	}
}

func TestASecondSendingCompletesAFile(t *testing.T) {
	data := randomBytes(1, 600_000)
	first := framesOf(t, "a b.jpg", data, usual)
	for name, again := range map[string]SendOptions{"the same": usual, "more redundancy": {FrameBytes: 1000, Redundancy: 0.5}} {
		t.Run(name, func(t *testing.T) {
			dir, second := t.TempDir(), framesOf(t, "a b.jpg", data, again)
			wantError(t, receive(t, dir, first[:len(first)/2]), `"a b.jpg" (63% of 600000 bytes came)`)
			wantFiles(t, dir, map[string]string{})
			must(t, receive(t, dir, second[len(second)*2/3:]))
			wantFiles(t, dir, map[string]string{"a b.jpg": string(data)})
			must(t, receive(t, dir, first[:10])) // it is here already
			wantFiles(t, dir, map[string]string{"a b.jpg": string(data)})
		})
	}
}

// runningInbox is a destination that runs until the test ends.
func runningInbox(t *testing.T, dir string) *inbox {
	f, err := openFolder(dir)
	must(t, err)
	in := newInbox(f, zap.NewNop())
	t.Cleanup(func() { must(t, in.close()) })
	return in
}

func takeAll(t *testing.T, in *inbox, frames [][]byte) {
	for _, frame := range frames {
		must(t, in.take(frame))
	}
}

func TestAFileThatWasChangedInTheFolderComesAgain(t *testing.T) {
	dir, frames := t.TempDir(), framesOf(t, "a", []byte("sent"), usual)
	in := runningInbox(t, dir)
	takeAll(t, in, frames)
	must(t, os.WriteFile(filepath.Join(dir, "a"), []byte("mine"), 0o666))
	takeAll(t, in, slices.Concat(frames, frames))
	wantFiles(t, dir, map[string]string{"a": "mine", "a (1)": "sent"})
	if in.whole != 3 {
		t.Errorf("three sendings counted as %d", in.whole)
	}
}

func TestAFileComesOnceThereIsRoom(t *testing.T) {
	const mostBytes = 8 << 20 // far above the size of go test's own log, which the limit binds too
	dir, data := t.TempDir(), randomBytes(1, mostBytes+1)
	in, frames := runningInbox(t, dir), framesOf(t, "a", data, usual)
	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	lift := func() { must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit)) }
	defer lift()
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: mostBytes, Max: limit.Max}))
	takeAll(t, in, frames)
	lift()
	wantError(t, in.incomplete(), "no room")
	takeAll(t, in, frames)
	must(t, in.incomplete())
	wantFiles(t, dir, map[string]string{"a": string(data)})
}

func TestAFileThatWasTakenAwayComesAgain(t *testing.T) {
	dir, frames := t.TempDir(), framesOf(t, "a", randomBytes(1, 50_000), usual)
	in, arrivals := runningInbox(t, dir), 0
	for _, frame := range slices.Concat(frames, frames) {
		must(t, in.take(frame))
		if os.Remove(filepath.Join(dir, "a")) == nil {
			arrivals++
		}
	}
	if arrivals != 2 || in.incomplete() != nil {
		t.Errorf("it arrived %d times; %v", arrivals, in.incomplete())
	}
}

func TestNamesStayInTheFolderAndReplaceNothing(t *testing.T) {
	long := strings.Repeat("é", 125) + ".jpeg"
	outer := t.TempDir()
	dir := filepath.Join(outer, "in")
	must(t, os.MkdirAll(filepath.Join(dir, "folder"), 0o777))
	must(t, os.WriteFile(filepath.Join(dir, "mine.txt"), []byte("old"), 0o666))
	must(t, os.WriteFile(filepath.Join(dir, long), []byte("old"), 0o666))
	must(t, os.Symlink("../escaped", filepath.Join(dir, "link")))
	want := map[string]string{"folder": "", "mine.txt": "old", "link": "", long: "old"}
	for sent, kept := range map[string]string{
		"../up": "_.._up", "/abs": "_abs", "..": "_..", ".": "_.", ".profile": "_.profile", partialFolder: "_" + partialFolder,
		"a\x00\n\x1b\u202eb\xff": "a____b_", "фото 1.jpg": "фото 1.jpg", "mine.txt": "mine (1).txt", "link": "link (1)",
		"folder": "folder (1)", long: strings.Repeat("é", 123) + " (1).jpeg",
	} {
		must(t, receive(t, dir, framesOf(t, sent, []byte("new"), usual)))
		want[kept] = "new"
	}
	wantFiles(t, dir, want)
	wantFiles(t, outer, map[string]string{"in": ""})
}

func TestAWrongPieceGivesNoFile(t *testing.T) {
	dir, data := t.TempDir(), randomBytes(1, 5000)
	spoiled := framesOf(t, "a", data, usual)
	spoiled[1][headerBytes]++
	wantError(t, receive(t, dir, spoiled), "SHA-256")
	wantFiles(t, dir, map[string]string{})
	must(t, receive(t, dir, framesOf(t, "a", data, usual)))
	wantFiles(t, dir, map[string]string{"a": string(data)})
}

func TestManyFilesAtOnce(t *testing.T) {
	var sendings [][][]byte
	want := map[string]string{}
	for i := range maxOpen + 3 {
		want[fmt.Sprint(i)] = string(randomBytes(byte(i), 3000))
		sendings = append(sendings, framesOf(t, fmt.Sprint(i), randomBytes(byte(i), 3000), usual))
	}
	var mixed [][]byte
	for i := range sendings[0] {
		for _, frames := range sendings {
			mixed = append(mixed, frames[i])
		}
	}
	dir := t.TempDir()
	must(t, receive(t, dir, mixed))
	wantFiles(t, dir, want)
}

// Files of one size and name are sent in several ways at once, to runs that stop anywhere.
func TestNoPatternGivesAWrongFile(t *testing.T) {
	outer := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		dir, err := os.MkdirTemp(outer, "")
		must(t, err)
		size := rapid.IntRange(0, 2500).Draw(t, "size")
		versions := []string{string(randomBytes(1, size)), string(randomBytes(2, size))}
		var air [][]byte
		for range rapid.IntRange(1, 4).Draw(t, "sendings") {
			air = append(air, framesOf(t, "a", []byte(rapid.SampledFrom(versions).Draw(t, "version")), SendOptions{
				FrameBytes: rapid.SampledFrom([]int{64, 100}).Draw(t, "frame"),
				Redundancy: rapid.SampledFrom([]float64{0, 0.25, 4}).Draw(t, "redundancy"),
			})...)
		}
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		errorEvery := rapid.SampledFrom([]int{10, 30, 1000}).Draw(t, "errorEvery")
		for range rapid.IntRange(1, 3).Draw(t, "runs") {
			heard := make([][]byte, random.IntN(3*len(air)))
			for i := range heard {
				heard[i] = slices.Clone(air[random.IntN(len(air))])
				if random.IntN(errorEvery) == 0 { // an error that the frame's CRC missed
					heard[i][random.IntN(len(heard[i]))] ^= 1
				}
			}
			_ = receive(t, dir, heard)
		}
		for _, version := range versions {
			for name, got := range visible(t, dir) {
				if !slices.Contains(versions, got) || name != "a" && name != "a (1)" {
					t.Fatalf("%q is wrong", name)
				}
			}
			// Whatever was left, clean sendings finish the file. The first may only expose a wrong piece.
			clean := framesOf(t, "a", []byte(version), SendOptions{FrameBytes: 100, Redundancy: 0.25})
			must(t, receive(t, dir, clean, clean, clean))
			if !slices.Contains(slices.Collect(maps.Values(visible(t, dir))), version) {
				t.Fatal("clean sendings did not bring the file")
			}
		}
	})
}

func TestOneFolderHasOneReceiver(t *testing.T) {
	dir := t.TempDir()
	r, err := NewReceiver(dir, ReceiveOptions{}, zap.NewNop())
	must(t, err)
	defer r.Close()
	_, err = NewReceiver(dir, ReceiveOptions{}, zap.NewNop())
	wantError(t, err, "another destination")
}

func TestTheSenderRefuses(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a")
	must(t, os.WriteFile(path, randomBytes(1, 5000), 0o666))
	refuses := func(path string, opt SendOptions, words string) {
		t.Helper()
		_, err := NewSender(t.Context(), []string{path}, opt, zap.NewNop())
		wantError(t, err, words)
	}
	refuses(dir, usual, "is a folder")
	refuses(os.DevNull, usual, "has no size")
	if runtime.GOOS == "linux" {
		refuses("/proc/version", usual, "no fixed size")
	}
	refuses(path, SendOptions{FrameBytes: 61}, "at least 62")
	refuses(path, SendOptions{FrameBytes: 1000, Redundancy: 25}, "such as 0.25")

	s, err := NewSender(t.Context(), []string{path}, usual, zap.NewNop())
	must(t, err)
	defer s.Close()
	_, err = s.Next(t.Context())
	must(t, err)
	must(t, os.Truncate(path, maxFileBytes+1))
	_, err = drain(t, s)
	wantError(t, err, "changed while")
	refuses(path, usual, "limit is 64 GiB")
}
