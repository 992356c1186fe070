// The race detector empties pools at random, and encoding/json has one.
//go:build !race

package daemon

import (
	"os"
	"testing"

	"tandem/cmd/internal/spool"
)

// Garbage for each frame would grow a daemon until its first collection, some MB later.
func TestEventsDoNotAllocate(t *testing.T) {
	events, err := createEventFile(t.Context(), os.DevNull, spool.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer events.close()
	e := okEvent()
	if allocations := testing.AllocsPerRun(1000, func() { events.add(e) }); allocations != 0 {
		t.Errorf("%v allocations a frame", allocations)
	}
}
