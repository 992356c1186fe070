package stream

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"testing"
)

func TestWritingToADeviceDoesNotAllocate(t *testing.T) {
	s, err := Open(os.DevNull, os.O_WRONLY)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	block := make([]byte, 4096)
	allocations := testing.AllocsPerRun(100, func() {
		if err := s.Write(t.Context(), block); err != nil {
			t.Error(err)
		}
	})
	if s.Regular || allocations != 0 {
		t.Errorf("%v allocations a write; taken for a file on disk: %v", allocations, s.Regular)
	}
}

func TestAPipeIsReadWholeWhereverKeepingStops(t *testing.T) {
	sent := make([]byte, 5000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	for _, c := range []struct{ read, readAgain int }{{0, 0}, {100, 0}, {100, 700}, {100, len(sent) + 1}, {len(sent), 0}} {
		kept := Keep(Unblocking(bytes.NewReader(sent), nil))
		take := func(from Source, most int) []byte {
			got, err := io.ReadAll(io.LimitReader(Blocking(t.Context(), from), int64(most)))
			if err != nil {
				t.Fatal(err)
			}
			return got
		}
		got := take(kept, c.read)
		reached := max(c.read, len(take(kept.Again(), c.readAgain)))
		kept.Enough()
		if got = append(got, take(kept, KeptBytes)...); !bytes.Equal(got, sent) {
			t.Errorf("%+v: the pipe gave %d bytes, or others", c, len(got))
		}
		if again := take(kept.Again(), KeptBytes); !bytes.Equal(again, sent[:reached]) {
			t.Errorf("%+v: %d bytes were kept, want the first %d", c, len(again), reached)
		}
	}
}
