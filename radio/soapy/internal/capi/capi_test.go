//go:build cgo && unix

package capi

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"tandem/internal/testenv"
)

func TestShimAgreesWithTheRealHeaders(t *testing.T) {
	probe := exec.Command("cc", "-E", "-x", "c", "-include", "SoapySDR/Device.h", os.DevNull)
	testenv.Need(t, probe.Run() == nil, "libsoapysdr-dev")

	var same []string
	for name, value := range map[string]int{
		"TX": int(TX), "RX": int(RX), "END_BURST": int(EndBurst), "HAS_TIME": int(HasTime),
		"TIMEOUT": int(Timeout), "STREAM_ERROR": int(StreamError), "CORRUPTION": int(Corruption),
		"OVERFLOW": int(Overflow), "NOT_SUPPORTED": int(NotSupported), "TIME_ERROR": int(TimeError),
		"UNDERFLOW": int(Underflow), "ERROR": int(LevelError), "WARNING": int(LevelWarning), "INFO": int(LevelInfo),
	} {
		same = append(same, fmt.Sprintf("SOAPY_SDR_%s==%d", name, value))
	}
	compile := func(shimDir string) ([]byte, error) {
		return exec.Command("cc", "-fsyntax-only", "-I", shimDir, "-DGO_CONSTANTS="+strings.Join(same, "&&"),
			"testdata/prototypes.c").CombinedOutput()
	}
	if out, err := compile("."); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}

	header, err := os.ReadFile("shim.h")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	wrong := strings.Replace(string(header), "(CHANNEL, double db)", "(CHANNEL, float db)", 1)
	if err := os.WriteFile(filepath.Join(dir, "shim.h"), []byte(wrong), 0o600); err != nil {
		t.Fatal(err)
	}
	if out, err := compile(dir); err == nil || !strings.Contains(string(out), "setGain") {
		t.Errorf("a wrong prototype passed the check: %s", out)
	}
}

func TestMissingLibrarySaysWhatToInstall(t *testing.T) {
	err := loadFrom(filepath.Join(t.TempDir(), "libSoapySDR.so.0.8"))
	if !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), "libsoapysdr0.8") {
		t.Errorf("got %v", err)
	}
}

// The error text is kept for each thread, and goroutines change threads.
func TestFailuresCarryTheirOwnText(t *testing.T) {
	testenv.Need(t, load() == nil, "libsoapysdr0.8")
	null, err := Open("driver=null,type=null")
	if err != nil {
		t.Fatal(err)
	}
	defer null.Close()
	var all sync.WaitGroup
	for range 8 {
		all.Go(func() {
			for range 50 {
				if _, err := Open("driver=absent"); err == nil || !strings.Contains(err.Error(), "no match") {
					t.Errorf("opening an absent driver: %v", err)
				}
				if err := null.SetRate(Channel{}, 1e6); err != nil {
					t.Errorf("a call that succeeded reports %v", err)
				}
			}
		})
	}
	all.Wait()
}

// Package testenv hides them.
func TestNoInstalledModuleIsLoaded(t *testing.T) {
	testenv.Need(t, load() == nil, "libsoapysdr0.8")
	if loaded, err := Drivers(); err != nil || len(loaded) > 0 {
		t.Errorf("%q, %v", loaded, err)
	}
}
