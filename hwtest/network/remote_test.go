//go:build radios

package network

import (
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"tandem/hwtest/standin"
	"tandem/internal/testenv"
)

const serverAddress = "127.0.0.1:55132"

// SoapySDRServer announces itself on every interface whatever it is told, so this test runs itself
// again in a network namespace that has only loopback.
func TestThroughSoapyRemote(t *testing.T) {
	_, err := exec.LookPath("dbus-daemon")
	testenv.Need(t, err == nil, "dbus")
	if !standin.Isolated(t) {
		return
	}
	standin.Module(t)
	startServer(t, serverAddress, nil)

	t.Run("a listing does not search the network", func(t *testing.T) {
		hwtest(t, nil, "list", 3, "no radio was found by the drivers standin:")
		hwtest(t, nil, "list --radio soapy:"+throughServer("", "driver=standin,model=hackrf"), 0, `HackRF One.*\n.*\n  relay: +no\n`)
	})

	// The server reads ahead of its client, so on a lockstep air only a destination can use it.
	t.Run("lockstep", func(t *testing.T) {
		o := network{
			radios: [4]string{"usrp", usrpRelay, limeRelay, "lime --stream-args remote:prot=tcp,remote:window=65536"},
			frames: 100, frameBytes: 200,
			via: func(node, args string) string {
				if node != "destination" {
					return args
				}
				return throughServer(node, args)
			},
		}.run(t)
		if o.delivered != 100 || o.totals[3].Overflows > 0 {
			t.Errorf("%d of 100 frames arrived, with %d overflows", o.delivered, o.totals[3].Overflows)
		}
	})
	t.Run("LimeSuite with two channels", func(t *testing.T) {
		const address = "127.0.0.1:55133"
		r := newRig(t, rigScenario(), 2)
		startServer(t, address, r.bench.Plug("relay1", lime, 2).Env)
		r.start("source", b210, "--scheme ot-sdf"+pattern+slowly)
		relay := start(t, "relay1", nil, flags("--rate 250k --freq 240M --channels 2 --rx-gain 30 --tx-gain 34 "+
			"--stream-args remote:prot=tcp --radio soapy:driver=remote,remote:driver=lime,remote=tcp://"+address)...)
		more(r.start("destination", b210, "").daemon, 1)
		relay.stop()
	})
	t.Run("every node", func(t *testing.T) {
		l := newLive(t, [4]string{"usrp", "usrp,delay=0", "lime,delay=0", "usrp"}, "--turnaround 100ms")
		l.via, l.all = throughServer, "--stream-args remote:prot=tcp" // a busy machine may drop datagrams
		all := l.startAll()
		more(all[3], 1, 2)
		l.stopAll(all)
		if setup := l.bench.Trace("relay1", "setup tx"); len(setup) == 0 || !strings.Contains(setup[0], "underflow_policy=next_burst") {
			t.Errorf("a USRP was not recognised behind the server: %q", setup)
		}
	})
}

func throughServer(_, args string) string {
	return "driver=remote,remote=tcp://" + serverAddress + ",remote:" + args
}

// startServer also gives the client's module to the programs that start later.
func startServer(t *testing.T, address string, env []string) {
	server := standin.Remote(t)
	// The server exits without a D-Bus, and a private one keeps it from the host's Avahi.
	bus := filepath.Join(t.TempDir(), "bus")
	serve(t, nil, "dbus-daemon", "--session", "--nofork", "--address=unix:path="+bus).
		until("it listens", func() bool { return accepts("unix", bus) })
	serve(t, append(env, "DBUS_SYSTEM_BUS_ADDRESS=unix:path="+bus), server, "--bind="+address).
		until("it listens", func() bool { return accepts("tcp", address) })
}

func serve(t *testing.T, env []string, program string, args ...string) *daemon {
	d := &daemon{t: t, name: filepath.Base(program), dir: t.TempDir()}
	d.launch(env, program, args...)
	return d
}

func accepts(network, address string) bool {
	conn, err := net.Dial(network, address)
	return err == nil && conn.Close() == nil
}
