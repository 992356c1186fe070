package standin

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"tandem/internal/testenv"
)

// Model is a radio that the stand-in libusb offers to its real driver. Its value is the driver's name.
type Model string

// The scenario's links have their stated strength at --rx-gain 30, and at the --tx-gain given here.
const (
	B210    Model = "uhd"  // --tx-gain 60, --fixed-delay 57
	LimeSDR Model = "lime" // --tx-gain 34, --fixed-delay 28
)

// driverPackages are unpacked and never installed. Any SoapySDR program on the host would load an
// installed UHD, which searches the network.
var driverPackages = []string{"soapysdr0.8-module-uhd", "soapysdr0.8-module-lms7", "liblimesuite22.09-1", "liblimesuite-dev"}

// drivers returns the folder of the unpacked packages, which it downloads the first time.
func drivers(t testing.TB) string {
	t.Helper()
	building.Lock()
	defer building.Unlock()
	uhd, _ := filepath.Glob("/usr/lib/*/libuhd.so.4.3.0")
	testenv.Need(t, len(uhd) > 0, "libuhd4.3.0")
	dir := filepath.Join(cacheDir(t), "drivers")
	if _, err := os.Stat(dir); err == nil {
		return dir
	}
	partial, err := os.MkdirTemp(cacheDir(t), "partial")
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(partial)
	// UHD wants the two image files, and the stand-in does not mind what is in them.
	const script = `apt-get download -q "$@" && for p in *.deb; do dpkg -x "$p" . || exit; done &&
		echo none | tee usrp_b200_fw.hex >usrp_b210_fpga.bin`
	unpack := exec.Command("sh", append([]string{"-c", script, "sh"}, driverPackages...)...)
	unpack.Dir = partial
	out, err := unpack.CombinedOutput()
	testenv.Need(t, err == nil, fmt.Sprintf("lists of `apt-get update`, to download %v (%s)", driverPackages, out))
	_ = os.Rename(partial, dir) // another package's tests may have been quicker
	return dir
}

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
	dir, board, module := drivers(t), "b210", "libuhdSupport.so"
	if model == LimeSDR {
		board, module = "limesdr", "libLMS7Support.so"
	}
	libs, _ := filepath.Glob(filepath.Join(dir, "usr/lib/*-linux-*"))
	if len(libs) != 1 {
		t.Fatalf("%s is damaged: remove it", dir)
	}
	r := &USBRadio{t: t, dir: t.TempDir()}
	r.Env = []string{
		"LD_PRELOAD=" + boards(t), "LD_LIBRARY_PATH=" + libs[0], "UHD_IMAGES_DIR=" + dir, "HOME=" + r.dir,
		"SOAPY_SDR_PLUGIN_PATH=" + filepath.Join(libs[0], "SoapySDR/modules0.8", module),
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
