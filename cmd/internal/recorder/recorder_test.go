package recorder

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/internal/recording/iqtest"
	"tandem/internal/recording/sigmf"
	"tandem/radio"
)

func mark(at, samples int64, label string) container.Annotation {
	return container.Annotation{Start: at, Count: &samples, Label: label}
}

func marksOf(l iqtest.Loaded) (marks []string) {
	for _, a := range l.Annotations {
		marks = append(marks, fmt.Sprintf("%d+%d %s", a.Start, *a.Count, a.Label))
	}
	return marks
}

func TestRecorderMarksFramesAndLosses(t *testing.T) {
	x := iqtest.Ramp(3000)
	for _, live := range []bool{false, true} {
		path := filepath.Join(t.TempDir(), "run")
		r, err := New(path, radio.Info{RateHz: 2e6, FreqHz: 915e6, RxChannels: 1, Live: live}, "", nil)
		iqtest.Must(t, err)
		r.Samples(5000, [][]complex64{x[:400]}, false)
		r.Samples(5400, [][]complex64{x[400:1000]}, false)
		r.Samples(7000, [][]complex64{x[1000:]}, true)
		r.Mark(mark(5100, 300, "tr-ofdm #7 ok"))
		r.Mark(mark(5900, 1200, "bad_header"))
		r.Mark(mark(8000, 50, "otp-df #8 forwarded"))
		iqtest.Must(t, r.Close())

		l := iqtest.Load(t, path, recording.ReadOptions{})
		l.Is(t, "", x)
		want := []string{"100+300 tr-ofdm #7 ok", "900+200 bad_header", "1000+0 samples lost", "2000+50 otp-df #8 forwarded"}
		if !slices.Equal(marksOf(l), want) || !maps.Equal(l.Gaps, map[int]int64{1000: 1000}) || l.FreqHz != 915e6 || l.Start.IsZero() == live {
			t.Errorf("live %v: marks %q, gaps %v, %+v", live, marksOf(l), l.Gaps, l.Meta)
		}
		_, err = Files(path + ".sigmf-data")
		iqtest.WantError(t, err, "already exists")
	}
}

func TestRecorderKeepsASourcesSilence(t *testing.T) {
	path, x := filepath.Join(t.TempDir(), "run"), iqtest.Ramp(10)
	r, err := New(path, radio.Info{RateHz: 1000, TxChannels: 1}, "", nil)
	iqtest.Must(t, err)
	for _, at := range []int64{5, 20, 9030} {
		r.Samples(at, [][]complex64{x}, false)
		r.Mark(mark(at, 10, fmt.Sprintf("#%d sent", at)))
	}
	iqtest.Must(t, r.Close())
	l, quiet := iqtest.Load(t, path, recording.ReadOptions{}), make([]complex64, 5)
	l.Is(t, "", slices.Concat(quiet, x, quiet, x, x))
	if !slices.Equal(marksOf(l), []string{"5+10 #5 sent", "20+10 #20 sent", "30+10 #9030 sent"}) || l.Gaps[30] != 9000 {
		t.Errorf("marks %q, gaps %v", marksOf(l), l.Gaps)
	}
}

// A FIFO that nobody reads stands for a disk that has stopped.
func TestStalledDiskCostsSamplesAndNeverTime(t *testing.T) {
	const blocks, blockSamples = 100, 1000
	dir := t.TempDir()
	metaPath, dataPath := sigmf.Pair(filepath.Join(dir, "run"))
	iqtest.Must(t, syscall.Mkfifo(dataPath, 0o666))
	out, err := recording.Create(metaPath, recording.WriteOptions{Tuning: recording.Tuning{RateHz: 1e6}, Replace: true})
	iqtest.Must(t, err)
	var warning string
	r := newRecorder(out, radio.Info{RxChannels: 1, Live: true}, func(m string) { warning = m }, 5*blockSamples)
	at := int64(0)
	feed := func() {
		x := make([]complex64, blockSamples)
		for i := range x {
			x[i] = complex(float32(at)+float32(i), 0)
		}
		r.Samples(at, [][]complex64{x}, false)
		at += blockSamples
	}
	for range blocks {
		feed()
	}
	copied := make(chan []byte)
	go func() {
		data, _ := os.ReadFile(dataPath)
		copied <- data
	}()
	for r.pending > 0 { // until the disk has caught up
		time.Sleep(time.Millisecond)
		feed()
	}
	iqtest.Must(t, r.Close())
	data := <-copied
	iqtest.Must(t, os.Remove(dataPath))
	iqtest.Must(t, os.WriteFile(dataPath, data, 0o666))

	l, lost := iqtest.Load(t, metaPath, recording.ReadOptions{}), int64(0)
	iqtest.Must(t, l.Err)
	for i, v := range l.Samples[0] {
		lost += l.Gaps[i]
		if real(v) != float32(int64(i)+lost) {
			t.Fatalf("sample %d, after %d lost, is that of time %v", i, lost, real(v))
		}
	}
	if lost < (blocks-10)*blockSamples || len(l.Annotations) != len(l.Gaps) || !strings.Contains(warning, fmt.Sprintf("lacks %d samples", lost)) {
		t.Errorf("lost %d; marks %q; warning %q", lost, marksOf(l), warning)
	}
}

// A limit on the size of files stands for a full disk.
func TestFullDiskLeavesARecordingThatOpens(t *testing.T) {
	const limitBytes = 1<<20 + 3
	var old syscall.Rlimit
	iqtest.Must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &old))
	iqtest.Must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: limitBytes, Max: old.Max}))
	defer func() { iqtest.Must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &old)) }()

	for _, blockSamples := range []int{10, 1000} { // the metadata meets the limit first, then the samples
		path, x := filepath.Join(t.TempDir(), "run.sigmf-meta"), iqtest.Ramp(200_000)
		r, err := New(path, radio.Info{RateHz: 2e6, RxChannels: 1}, "", nil)
		iqtest.Must(t, err)
		for at := 0; at < len(x); at += blockSamples {
			r.Samples(int64(at), [][]complex64{x[at:][:blockSamples]}, false)
			r.Mark(mark(int64(at), 5, "tr-ofdm #0 ok, and a label long enough to fill the metadata first"))
		}
		iqtest.WantError(t, r.Close(), "the recording stops after")
		l := iqtest.Load(t, path, recording.ReadOptions{})
		iqtest.Must(t, l.Err)
		l.Is(t, "", x[:len(l.Samples[0])])
		if frames := len(l.Samples[0]) / blockSamples; frames < 100 || len(l.Annotations) < frames-1 || !json.Valid(iqtest.Content(t, path)) {
			t.Errorf("%d samples and %d annotations", len(l.Samples[0]), len(l.Annotations))
		}
	}
}
