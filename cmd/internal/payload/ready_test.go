package payload

import (
	"io"
	"runtime"
	"testing"
	"time"
)

func TestStreamIsReadyWithAWholeFrameOrAtItsEnd(t *testing.T) {
	r, w := io.Pipe()
	s := newStream(func() (io.ReadCloser, error) { return r, nil }, 4, time.Hour)
	defer s.Close()
	write := func(text string) {
		if _, err := io.WriteString(w, text); err != nil {
			t.Fatal(err)
		}
	}
	wantNext := func(want string) {
		t.Helper()
		for !s.Ready() {
			runtime.Gosched()
		}
		if got, err := s.Next(t.Context()); string(got) != want || err != nil {
			t.Fatalf("got %q, %v; want %q", got, err, want)
		}
	}
	write("ab")
	for len(s.frame) < 2 {
		if s.Ready() {
			t.Fatal("ready with half a frame")
		}
		runtime.Gosched()
	}
	write("cdefghi")
	wantNext("abcd")
	wantNext("efgh")
	if s.Ready() {
		t.Fatal("ready with one byte")
	}
	w.Close()
	wantNext("i")
}
