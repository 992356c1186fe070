package standin

import (
	"flag"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"

	"tandem/internal/testenv"
)

const inNamespace = "TANDEM_TEST_IN_NAMESPACE"

// Isolated runs a top-level test again, in a network namespace that has only loopback, because UHD
// and SoapyRemote broadcast. It returns true there. Outside it returns false once that run is over,
// and the test should return.
func Isolated(t *testing.T) bool {
	t.Helper()
	if os.Getenv(inNamespace) != "" {
		requireIsolation(t)
		if out, err := exec.Command("ip", "link", "set", "lo", "up").CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		return true
	}
	_, err := exec.LookPath("ip")
	testenv.Need(t, err == nil, "iproute2")
	testenv.Need(t, exec.Command("unshare", "-rn", "true").Run() == nil, "util-linux, and leave to make user namespaces")
	// What is missing must be found, or fetched, out here.
	Module(t)
	unpacked(t)
	boards(t)

	run := "^" + t.Name() + "$"
	if _, subtests, found := strings.Cut(flag.Lookup("test.run").Value.String(), "/"); found {
		run += "/" + subtests
	}
	cmd := exec.Command("unshare", "-rn", os.Args[0], "-test.v", "-test.run", run)
	cmd.Env = append(os.Environ(), inNamespace+"=1", "TANDEM_BIN="+testenv.Bin(t))
	out, err := cmd.CombinedOutput()
	t.Logf("%s", out)
	if err == nil && strings.Contains(string(out), "--- SKIP: "+t.Name()+" ") {
		t.SkipNow()
	}
	if err != nil || !strings.Contains(string(out), "--- PASS: "+t.Name()+" ") {
		t.Fatalf("in the namespace: %v", err)
	}
	return false
}

func requireIsolation(t testing.TB) {
	t.Helper()
	interfaces, err := net.Interfaces()
	if err != nil {
		t.Fatal(err)
	}
	for _, i := range interfaces {
		// Tunnel modules put a dead interface in every namespace.
		if i.Flags&net.FlagLoopback == 0 && i.Flags&(net.FlagUp|net.FlagMulticast) != 0 {
			t.Fatalf("will not load a driver that broadcasts beside %s: begin the test with standin.Isolated", i.Name)
		}
	}
}
