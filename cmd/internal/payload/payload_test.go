package payload

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/spool"
)

// next waits for a frame, and returns nil at the end.
func next(t *testing.T, in Input) []byte {
	t.Helper()
	for {
		frame, err := in.Next(t.Context())
		if err != nil && !errors.Is(err, io.EOF) {
			t.Fatal(err)
		}
		if frame != nil || err != nil {
			return frame
		}
	}
}

func open(t *testing.T, spec string, frameBytes int) Input {
	t.Helper()
	in, err := Open(spec, frameBytes, zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { in.Close() })
	return in
}

func streamOf(t *testing.T, r io.Reader, frameBytes int, quiet time.Duration) Input {
	in := newStream(func() (io.ReadCloser, error) { return io.NopCloser(r), nil }, frameBytes, quiet)
	t.Cleanup(func() { in.Close() })
	return in
}

func TestFramesAreFullHoweverTheBytesCome(t *testing.T) {
	for _, size := range []int{0, 1, 99, 100, 101, 3*readBytes + 7} {
		data := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(data)
		path := filepath.Join(t.TempDir(), "in")
		if err := os.WriteFile(path, data, 0o666); err != nil {
			t.Fatal(err)
		}
		for name, in := range map[string]Input{
			"file":         open(t, path, 100),
			"big reads":    streamOf(t, iotest.DataErrReader(bytes.NewReader(data)), 100, time.Hour),
			"byte by byte": streamOf(t, iotest.OneByteReader(bytes.NewReader(data)), 100, time.Hour),
		} {
			for want := range slices.Chunk(data, 100) {
				if got := next(t, in); !bytes.Equal(got, want) {
					t.Fatalf("%s, %d bytes: got frame %x, want %x", name, size, got, want)
				}
			}
			if got := next(t, in); got != nil {
				t.Errorf("%s, %d bytes: a frame of %d bytes after the end", name, size, len(got))
			}
		}
	}
}

func TestPartFrameWaitsForQuiet(t *testing.T) {
	held := func(quiet time.Duration) Input {
		r, w := io.Pipe()
		t.Cleanup(func() { w.Close() })
		return streamOf(t, io.MultiReader(strings.NewReader("abc"), r), 100, quiet)
	}
	in := held(time.Hour)
	for range 3 {
		if got, err := in.Next(t.Context()); got != nil || err != nil {
			t.Fatalf("before the quiet time: got %q, %v", got, err)
		}
	}
	if got := next(t, held(time.Millisecond)); string(got) != "abc" {
		t.Errorf("after the quiet time: got %q", got)
	}
}

func TestReadErrorIsNotTheEnd(t *testing.T) {
	broken := errors.New("broken")
	in := streamOf(t, iotest.ErrReader(broken), 100, time.Hour)
	var err error
	for err == nil {
		_, err = in.Next(t.Context())
	}
	if !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}

func TestDatagramsAreNeverCutOrJoined(t *testing.T) {
	in := open(t, "udp://:0", 5).(*Listener)
	if address := in.Addr().(*net.UDPAddr); !address.IP.IsLoopback() {
		t.Fatalf("listening on %v", address)
	}
	out, err := Create(t.Context(), "udp://"+in.Addr().String(), spool.Options{}, zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	for _, datagram := range []string{"a", "", "123456", "12345", "bc"} {
		if _, err := out.Write([]byte(datagram)); err != nil {
			t.Fatal(err)
		}
	}
	for _, want := range []string{"a", "12345", "bc"} {
		if got := next(t, in); string(got) != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if got := in.Refused(); got != (Refused{Oversize: 1, Empty: 1}) {
		t.Errorf("refused %+v", got)
	}
}

func TestNoListenerCostsOnlyTheFramesItMissed(t *testing.T) {
	gone := open(t, "udp://0", 5).(*Listener)
	spec := "udp://" + gone.Addr().String()
	gone.Close()
	out, err := Create(t.Context(), spec, spool.Options{}, zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	_, early := out.Write([]byte("early"))
	in := open(t, spec, 5)
	if _, late := out.Write([]byte("late")); early != nil || late != nil || out.Dropped() != 0 {
		t.Fatalf("got %v, %v, and %d dropped", early, late, out.Dropped())
	}
	if got := next(t, in); string(got) != "late" {
		t.Errorf("got %q", got)
	}
}

func TestCheck(t *testing.T) {
	for spec, ok := range map[string]bool{
		"": true, "-": true, "run 12:30.bin": true, "./udp:5000": true, "udp://127.0.0.1:5000": true, "UDP://[::1]:5000": true,
		"udp://@:5000": true, "udp://@127.0.0.1:5000": true,
		"udp:5000": false, "udp://": false, "udp://127.0.0.1": false, "udp://:70000": false, "tcp://127.0.0.1:5000": false, "file:x": false,
	} {
		if err := CheckOutput(spec); (err == nil) != ok {
			t.Errorf("%q: got %v", spec, err)
		}
	}
}

func TestComparerSaysWhatDiffered(t *testing.T) {
	for frames, want := range map[string]string{
		"abc def":   "",
		"a bcde f":  "",
		"abc dXf":   "6 bytes decoded and 6 expected; the first difference is at offset 4, in decoded frame 2 (0x58, expected 0x65)",
		"abc":       "3 bytes decoded and 6 expected; they agree until the shorter ends",
		"abc defg":  "7 bytes decoded and 6 expected; they agree until the shorter ends",
		"abcdef gh": "8 bytes decoded and 6 expected; they agree until the shorter ends",
	} {
		c, err := NewComparer(strings.NewReader("abcdef"))
		if err != nil {
			t.Fatal(err)
		}
		for frame := range strings.FieldsSeq(frames) {
			if _, err := c.Write([]byte(frame)); err != nil {
				t.Fatal(err)
			}
		}
		if got, err := c.Difference(); got != want || err != nil {
			t.Errorf("%q: got %q, %v", frames, got, err)
		}
	}
}
