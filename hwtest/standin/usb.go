package standin

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Model is a radio that the stand-in libusb offers to its real driver. Its value is the driver's name.
type Model string

// The scenario's links have their stated strength at --rx-gain 30, and at the --tx-gain given here.
const (
	B210    Model = "uhd"  // --tx-gain 60, --fixed-delay 57
	LimeSDR Model = "lime" // --tx-gain 34, --fixed-delay 28
)

// USBRadio is a radio on the stand-in libusb. The test fails if it is used in a way that the
// stand-in cannot follow.
type USBRadio struct {
	// Env makes a program find the radio, as --radio soapy:driver=MODEL.
	Env []string

	t   testing.TB
	dir string
}

// Plug makes a node of a paced air a radio under its real driver. The test must be [Isolated].
func (b *Bench) Plug(node string, model Model, antennas int) *USBRadio {
	t := b.t
	t.Helper()
	requireIsolation(t)
	needLibrary(t, "libuhd.so.*", "libuhd-dev")
	dir, board, module := unpacked(t), "b210", "libuhdSupport.so"
	if model == LimeSDR {
		board, module = "limesdr", "libLMS7Support.so"
	}
	r := &USBRadio{t: t, dir: t.TempDir()}
	r.Env = []string{
		"LD_PRELOAD=" + boards(t), "LD_LIBRARY_PATH=" + unpackedLibraries(t), "UHD_IMAGES_DIR=" + dir, "HOME=" + r.dir,
		pluginPath + "=" + unpackedModule(t, module),
		"TANDEM_USB_MODEL=" + board, "TANDEM_USB_AIR=" + b.Socket, "TANDEM_USB_NODE=" + node,
		fmt.Sprint("TANDEM_USB_ANTENNAS=", antennas), "TANDEM_USB_DRIVERS=" + dir, "TANDEM_USB_DIR=" + r.dir,
	}
	t.Cleanup(func() {
		if misuses := r.Log("misuse:"); len(misuses) > 0 {
			t.Errorf("%s: %s", node, misuses[0])
		}
	})
	return r
}

func boards(t testing.TB) string {
	t.Helper()
	return build(t, "c++", "usb/libusb.cpp", "libusb-1.0/libusb.h", "libusb-1.0-0-dev", "-std=c++17", "-O2", "-pthread")
}

// Cause brings on a fault. "unplugged" lasts until Replug. "overflow" and "late" strike once.
// "hang" and "abort" strike the driver in the process that has the radio now.
func (r *USBRadio) Cause(fault string) {
	if err := os.WriteFile(filepath.Join(r.dir, fault), nil, 0o600); err != nil {
		r.t.Fatal(err)
	}
}

// Replug puts the cable back.
func (r *USBRadio) Replug() {
	if err := os.Remove(filepath.Join(r.dir, "unplugged")); err != nil {
		r.t.Fatal(err)
	}
}

// Log returns what the board has noted so far that starts with prefix.
func (r *USBRadio) Log(prefix string) []string {
	return linesOf(r.t, filepath.Join(r.dir, "log"), prefix)
}

func linesOf(t testing.TB, path string, prefixes ...string) (lines []string) {
	text, err := os.ReadFile(path)
	if err != nil && !os.IsNotExist(err) {
		t.Error(err)
	}
	for line := range strings.Lines(string(text)) {
		if slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(line, p) }) {
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return lines
}
