package stream

import (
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
