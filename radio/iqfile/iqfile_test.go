package iqfile

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"tandem/radio"
)

var (
	receive  = radio.Config{RateHz: 2e6, Receive: true}
	transmit = radio.Config{RateHz: 2e6, Transmit: true}
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, path string, cfg radio.Config) radio.Radio {
	t.Helper()
	r, err := Open(t.Context(), path, cfg, Options{})
	must(t, err)
	return r
}

func fifo(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "fifo")
	must(t, syscall.Mkfifo(path, 0o666))
	return path
}

func cf32(x ...complex64) []byte {
	b, _ := binary.Append(nil, binary.LittleEndian, x)
	return b
}

// pipeAs puts one end of a blocking pipe, as a shell makes, in place of a standard descriptor.
func pipeAs(t *testing.T, fd int, cfg radio.Config) (r radio.Radio, otherEnd *os.File) {
	var ends [2]int
	must(t, syscall.Pipe(ends[:]))
	saved, err := syscall.Dup(fd)
	must(t, err)
	must(t, unix.Dup2(ends[fd], fd))
	r, err = Open(t.Context(), "-", cfg, Options{})
	must(t, errors.Join(unix.Dup2(saved, fd), err, syscall.Close(saved), syscall.Close(ends[fd])))
	otherEnd = os.NewFile(uintptr(ends[1-fd]), "pipe")
	t.Cleanup(func() { otherEnd.Close() })
	return r, otherEnd
}

func TestSampleNIsTimeN(t *testing.T) {
	path, cfg := filepath.Join(t.TempDir(), "a.cf32"), transmit
	must(t, os.WriteFile(path, make([]byte, 1000), 0o666))
	cfg.Channels = 2
	r, ctx := open(t, path, cfg), t.Context()
	must(t, r.Send(ctx, radio.Burst{At: 1, Samples: [][]complex64{{1, 2}, {3i, 4i}}}))
	if err := r.Send(ctx, radio.Burst{At: 2, Samples: [][]complex64{{9}}}); !errors.Is(err, radio.ErrLate) {
		t.Errorf("an overlapping burst gave %v", err)
	}
	must(t, r.Silence(ctx, 2))
	must(t, r.Send(ctx, radio.Burst{At: r.Earliest(), Samples: [][]complex64{{5}}}))
	must(t, r.Silence(ctx, 5))
	must(t, r.Close())
	if got, _ := os.ReadFile(path); !slices.Equal(got, cf32(0, 0, 1, 3i, 2, 4i, 5, 0, 0, 0)) {
		t.Errorf("file is %x", got)
	}
}

func TestPipeReadReturnsWhatIsThere(t *testing.T) {
	r, w := pipeAs(t, 0, receive)
	data, dst := cf32(1, 2i, 3), [][]complex64{make([]complex64, 100)}
	for i, step := range []struct {
		bytes []byte
		want  []complex64
	}{{data[:11], []complex64{1}}, {data[11:], []complex64{2i, 3}}} {
		_, err := w.Write(step.bytes)
		must(t, err)
		b, err := r.Read(t.Context(), dst)
		if err != nil || b.At != int64(i) || !slices.Equal(dst[0][:b.N], step.want) {
			t.Fatalf("read %+v, %v: %v", b, dst[0][:b.N], err)
		}
	}
	must(t, w.Close())
	if _, err := r.Read(t.Context(), dst); !errors.Is(err, io.EOF) {
		t.Errorf("the end gave %v", err)
	}
	must(t, r.Close())
}

func TestBurstCrossesAFIFOAtOnce(t *testing.T) {
	path := fifo(t)
	tx, rx := open(t, path, transmit), open(t, path, receive)
	must(t, tx.Send(t.Context(), radio.Burst{Samples: [][]complex64{{7}}}))
	dst := [][]complex64{make([]complex64, 100)}
	if b, err := rx.Read(t.Context(), dst); err != nil || b.N != 1 || dst[0][0] != 7 {
		t.Errorf("read %+v: %v", b, err)
	}
	must(t, errors.Join(tx.Close(), rx.Close()))
}

func TestBlockedCallsEndWithTheirContext(t *testing.T) {
	idle, _ := pipeAs(t, 0, receive)
	full, _ := pipeAs(t, 1, transmit)
	for name, r := range map[string]radio.Radio{
		"idle pipe": idle, "full pipe": full, "FIFO with no writer": open(t, fifo(t), receive), "FIFO with no reader": open(t, fifo(t), transmit),
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
		var err error
		if r.Info().RxChannels > 0 {
			_, err = r.Read(ctx, [][]complex64{{0}})
		} else {
			err = r.Send(ctx, radio.Burst{Samples: [][]complex64{make([]complex64, 1<<20)}})
		}
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: %v", name, err)
		}
		must(t, r.Close())
	}
}

func TestFaultsAreNamed(t *testing.T) {
	dir := t.TempDir()
	wav := filepath.Join(dir, "a.wav")
	must(t, open(t, wav, transmit).Close())
	must(t, open(t, dir+"/a.cf32", transmit).Close())
	for _, c := range []struct {
		path  string
		cfg   radio.Config
		words string
	}{
		{dir + "/gone.cf32", receive, "gone.cf32: no such file"},
		{dir, receive, "is a directory"},
		{dir, transmit, "is a directory"},
		{dir + "/a.cf32", radio.Config{Receive: true}, "give --rate"},
		{dir + "/a.iq", transmit, "--format"},
		{wav, transmit, "already exists"},
		{wav, radio.Config{Receive: true, Transmit: true}, "--rx"},
	} {
		if _, err := Open(t.Context(), c.path, c.cfg, Options{}); err == nil || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%s: %v, want %q", c.path, err, c.words)
		}
	}

	closed, otherEnd := pipeAs(t, 1, transmit)
	must(t, otherEnd.Close())
	for words, r := range map[string]radio.Radio{"closed the pipe": closed, "disk is full": open(t, "/dev/full", transmit)} {
		if err := r.Silence(t.Context(), 10); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%v, want %q", err, words)
		}
		must(t, r.Close()) // the fault is told once
	}
}

// BenchmarkFile times a file in the page cache, in both directions.
func BenchmarkFile(b *testing.B) {
	const blocks, blockSamples = 256, 1 << 15
	x := [][]complex64{make([]complex64, blockSamples)}
	for _, format := range []string{"cf32", "cs16", "cs8"} {
		path := filepath.Join(b.TempDir(), "a."+format)
		for i, name := range []string{"write", "read"} {
			b.Run(name+"/"+format, func(b *testing.B) {
				for b.Loop() {
					r := open(b, path, []radio.Config{transmit, receive}[i])
					for range blocks {
						if name == "write" {
							must(b, r.Send(b.Context(), radio.Burst{At: r.Earliest(), Samples: x}))
						} else if _, err := r.Read(b.Context(), x); err != nil {
							b.Fatal(err)
						}
					}
					must(b, r.Close())
				}
				b.ReportMetric(float64(b.N)*blocks*blockSamples/b.Elapsed().Seconds()/1e6, "MS/s")
			})
		}
	}
}
