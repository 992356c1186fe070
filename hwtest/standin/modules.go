package standin

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"tandem/internal/testenv"
)

const pluginPath = "SOAPY_SDR_PLUGIN_PATH"

var naming sync.Mutex

// nameModule has this process and its children load a module. Package testenv hides all others.
func nameModule(t testing.TB, path string) {
	naming.Lock()
	defer naming.Unlock()
	named := filepath.SplitList(os.Getenv(pluginPath))
	if slices.Contains(named, path) {
		return
	}
	if err := os.Setenv(pluginPath, strings.Join(append(named, path), ":")); err != nil {
		t.Fatal(err)
	}
}

// HackRFEnv makes a program load the installed HackRF module alone, over the libusb of src/usb.c.
func HackRFEnv(t testing.TB) []string {
	t.Helper()
	module, _ := filepath.Glob("/usr/lib/*/SoapySDR/modules0.8/libHackRFSupport.so")
	testenv.Need(t, len(module) > 0, "soapysdr-module-hackrf")
	library := build(t, "cc", "usb.c", "libusb-1.0/libusb.h", "libusb-1.0-0-dev", "-O2", "-pthread")
	return []string{"LD_PRELOAD=" + library, pluginPath + "=" + module[0]}
}

// Remote has the programs that a test starts load SoapyRemote's client, and returns the path of
// its server. The test must be [Isolated].
func Remote(t testing.TB) (server string) {
	t.Helper()
	requireIsolation(t)
	needLibrary(t, "libavahi-client.so.3", "libavahi-client3")
	nameModule(t, unpackedModule(t, "libremoteSupport.so"))
	return filepath.Join(unpacked(t), "usr/bin/SoapySDRServer")
}

func needLibrary(t testing.TB, pattern, debianPackage string) {
	t.Helper()
	found, _ := filepath.Glob("/usr/lib/*/" + pattern)
	testenv.Need(t, len(found) > 0, debianPackage)
}

// These packages are unpacked and never installed. Any SoapySDR program on the host would load an
// installed module, and SoapyRemote's server would start on every address. The name of LimeSuite's
// library carries its version. UHD wants two image files, and the stand-in does not read them.
const unpackScript = `
	lime=$(apt-cache depends soapysdr0.8-module-lms7 | grep -om1 'liblimesuite.*')
	apt-get download -q soapysdr0.8-module-uhd soapysdr0.8-module-lms7 "$lime" liblimesuite-dev \
		soapysdr0.8-module-remote soapyremote-server
	for package in *.deb; do dpkg -x "$package" .; done
	echo none | tee usrp_b200_fw.hex >usrp_b210_fpga.bin`

// unpacked returns the folder of those packages, which it downloads the first time.
func unpacked(t testing.TB) string {
	t.Helper()
	building.Lock()
	defer building.Unlock()
	dir := filepath.Join(cacheDir(t), fmt.Sprintf("drivers-%.8x", sha256.Sum256([]byte(unpackScript))))
	if _, err := os.Stat(dir); err == nil {
		return dir
	}
	partial, err := os.MkdirTemp(cacheDir(t), "partial")
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(partial)
	unpack := exec.Command("sh", "-ec", unpackScript)
	unpack.Dir = partial
	out, err := unpack.CombinedOutput()
	testenv.Need(t, err == nil, fmt.Sprintf("lists of `apt-get update`, to download the drivers (%s)", out))
	_ = os.Rename(partial, dir) // another package's tests may have been quicker
	return dir
}

// unpackedLibraries returns the folder of their shared libraries.
func unpackedLibraries(t testing.TB) string {
	t.Helper()
	found, _ := filepath.Glob(filepath.Join(unpacked(t), "usr/lib/*-linux-*"))
	if len(found) != 1 {
		t.Fatalf("%s is damaged: remove it", unpacked(t))
	}
	return found[0]
}

func unpackedModule(t testing.TB, file string) string {
	t.Helper()
	return filepath.Join(unpackedLibraries(t), "SoapySDR/modules0.8", file)
}
