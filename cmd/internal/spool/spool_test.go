package spool

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

const recordBytes = 1000

func record(n int) []byte {
	return bytes.Repeat(binary.BigEndian.AppendUint32(nil, uint32(n)), recordBytes/4)
}

func create(ctx context.Context, t *testing.T, path string, options Options) *Writer {
	t.Helper()
	w, err := Create(ctx, path, options)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func write(t *testing.T, w *Writer, count int) {
	t.Helper()
	for n := range count {
		if _, err := w.Write(record(n)); err != nil {
			t.Fatal(err)
		}
	}
}

func fifo(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "fifo")
	if err := syscall.Mkfifo(path, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func openReader(t *testing.T, path string) *os.File {
	t.Helper()
	f, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	return f
}

// countRecords fails unless data is whole records, in order.
func countRecords(t *testing.T, data []byte) (count int) {
	t.Helper()
	for last := -1; len(data) > 0; data, count = data[recordBytes:], count+1 {
		n := int(binary.BigEndian.Uint32(data))
		if n <= last || !bytes.HasPrefix(data, record(n)) {
			t.Fatalf("record %d is cut, mixed or out of order", count)
		}
		last = n
	}
	return count
}

func readLater(path string) <-chan []byte {
	c := make(chan []byte, 1)
	go func() {
		data, _ := os.ReadFile(path)
		c <- data
	}()
	return c
}

func TestWaitingWriterLosesNothing(t *testing.T) {
	const count = 3000
	pipe, file := fifo(t), filepath.Join(t.TempDir(), "file")
	fromPipe := readLater(pipe)
	for _, path := range []string{pipe, file} {
		w := create(t.Context(), t, path, Options{})
		write(t, w, count)
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
	}
	if piped, filed := countRecords(t, <-fromPipe), countRecords(t, <-readLater(file)); piped != count || filed != count {
		t.Errorf("of %d records, the pipe has %d and the file %d", count, piped, filed)
	}
}

func TestLossyWriterDropsWholeRecordsWhileNobodyReads(t *testing.T) {
	const count = 2 * lossyQueueBytes / recordBytes
	path := fifo(t)
	w := create(t.Context(), t, path, Options{Lossy: true})
	write(t, w, count)
	data := readLater(path)
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	if got := countRecords(t, <-data); w.Dropped() == 0 || got+int(w.Dropped()) != count {
		t.Errorf("%d arrived and %d were dropped, of %d", got, w.Dropped(), count)
	}
}

func TestPipeGetsARecordWithoutWaitingForMore(t *testing.T) {
	path := fifo(t)
	w := create(t.Context(), t, path, Options{})
	defer w.Close()
	write(t, w, 1)
	if _, err := io.ReadFull(openReader(t, path), make([]byte, recordBytes)); err != nil {
		t.Fatal(err)
	}
}

func TestCloseGivesUpOnAStalledReaderOnceStopped(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	path := fifo(t)
	w := create(ctx, t, path, Options{})
	reader := openReader(t, path)
	stop()
	write(t, w, 2000) // more than the queue and the pipe hold
	if err := w.Close(); err == nil || !strings.Contains(err.Error(), "nothing is reading") {
		t.Errorf("got %v", err)
	}
	data := make([]byte, 2000*recordBytes)
	n, err := reader.Read(data)
	if err != nil || countRecords(t, data[:n]) == 0 {
		t.Errorf("the pipe holds %d bytes: %v", n, err)
	}
}

func TestFailureIsToldAtOnceAndAgainOnClose(t *testing.T) {
	path := fifo(t)
	told := make(chan error, 1)
	w := create(t.Context(), t, path, Options{OnError: func(err error) { told <- err }})
	openReader(t, path).Close()
	write(t, w, 1)
	if early, late := <-told, w.Close(); !errors.Is(early, syscall.EPIPE) || !errors.Is(late, syscall.EPIPE) {
		t.Errorf("got %v, then %v", early, late)
	}
}
