package driverhost

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/zap"

	"tandem/radio"
	"tandem/radio/soapy"
)

// crashing is a radio whose next opening crashes.
func crashing(t *testing.T) rig {
	r := rig{t: t, dir: t.TempDir()}
	if err := os.WriteFile(filepath.Join(r.dir, "crash"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestAListingOutlivesACrashAndResetsThatRadio(t *testing.T) {
	bad, good := crashing(t), fakeArgs+t.TempDir()
	t.Setenv("FAKE_RADIOS", fakeArgs+bad.dir+":"+good)
	devices, asked, err := List(t.Context(), zap.NewNop())
	if err != nil || len(devices) != 2 || len(asked) != 1 {
		t.Fatalf("%+v, from %q: %v", devices, asked, err)
	}
	if err := devices[0].Err; err == nil || !strings.Contains(err.Error(), "own fault") || bad.diary() != "reset\n" {
		t.Errorf("%v, and the children saw %q", err, bad.diary())
	}
	if devices[1] != (soapy.Device{Args: good, Name: "fake"}) {
		t.Errorf("%+v", devices[1])
	}
}

func TestARadioIsResetIfItsDriverCrashesAsItOpens(t *testing.T) {
	t.Parallel()
	r := crashing(t)
	cfg := radio.Config{Receive: true, RateHz: rateHz, FreqHz: 1e9}
	if _, err := Open(t.Context(), cfg, soapy.Options{Args: fakeArgs + r.dir}); err == nil || r.diary() != "reset\n" {
		t.Errorf("%v, and the children saw %q", err, r.diary())
	}
}
