package standin

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"tandem/internal/testenv"
	"tandem/radio/soapy"
)

// `make deps` installs the HackRF's module, so there is always one that could slip in.
func TestOnlyTheNamedModuleIsLoaded(t *testing.T) {
	const want = `no driver "absent", only [standin]`
	Module(t)
	if err := soapy.Probe("driver=absent", nil).Err; err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("in this process: %v", err)
	}
	list := exec.Command(filepath.Join(testenv.Bin(t), "tandem"), "hwtest", "list", "--radio", "soapy:driver=absent")
	out, _ := list.CombinedOutput() // it finds no such radio
	if !strings.Contains(string(out), want) {
		t.Errorf("in a program: %s", out)
	}
}
