//go:build radios

package network

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"tandem/channel"
	"tandem/hwtest/standin"
	"tandem/internal/testenv"
	"tandem/radio/air"
)

// bothWays is scenario with every hop in both directions, and ends that hear themselves.
func bothWays() channel.Scenario {
	s := rigScenario()
	for i := range s.Links[:4] {
		s.Links[i].BothWays = true
	}
	for _, end := range []string{"source", "destination"} {
		own := *s.Link("relay1", "relay1")
		own.From, own.To = end, end
		s.Links = append(s.Links, own)
	}
	return s
}

func shell(t *testing.T, format string, args ...any) string {
	t.Helper()
	out, err := exec.Command("sh", "-ec", fmt.Sprintf(format, args...)).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", fmt.Sprintf(format, args...), err, out)
	}
	return string(out)
}

// pingThrough starts all four nodes, and pings each way. The drivers load beside interfaces that
// are down and cannot multicast. Each of those then moves to a namespace of its own, whose only way out is the link.
// With tcp set, it also sends data each way.
func pingThrough(t *testing.T, tcp bool, radioOf func(i int) (env []string, args string)) {
	_, err := exec.LookPath("ping")
	testenv.Need(t, err == nil, "iputils-ping")
	shell(t, "for end in source destination; do ip tuntap add $end mode tun; ip link set $end multicast off; done")
	var all [4]*daemon
	for i, name := range nodes {
		env, args := radioOf(i)
		if strings.HasPrefix(name, "relay") {
			all[i] = start(t, name, env, flags(args)...)
			continue
		}
		all[i] = &daemon{t: t, name: name, dir: t.TempDir()}
		all[i].launch(env, filepath.Join(testenv.Bin(t), "tandem-"+name), flags(args, "--tun", name, "--report", all[i].path("report"))...)
	}
	var inside [2]string
	for i, end := range []*daemon{all[0], all[3]} {
		end.until("the link is up", func() bool { return end.said("link up") > 0 })
		holder := &daemon{t: t, name: end.name + "'s namespace", dir: t.TempDir()}
		holder.launch(nil, "unshare", "--net", "sh", "-c", "echo ready >&2; exec sleep 600")
		holder.until("it is made", func() bool { return holder.said("ready") > 0 })
		inside[i] = fmt.Sprint("nsenter --net --target ", holder.cmd.Process.Pid)
		shell(t, "ip link set %s netns %d; %s sh -c 'ip address add 10.77.0.%d/24 dev %[1]s; ip link set %[1]s up'",
			end.name, holder.cmd.Process.Pid, inside[i], i+1)
	}
	for i := range inside {
		// With a deadline, ping goes on until it has its count of answers.
		out := shell(t, "%s ping -n -c 1 -i 2 -w 200 -s 1000 10.77.0.%d", inside[i], 2-i)
		t.Log(out)
		if strings.Contains(out, "DUP!") || strings.Contains(out, "wrong data") {
			t.Error("a packet came twice, or changed")
		}
	}
	if tcp {
		sendTCP(t, inside[0], inside[1])
	}
	for _, d := range all {
		totals := d.stop()
		t.Logf("%s: %+v %+v", d.name, totals, totals.Link)
		if totals.FramesOK == 0 {
			t.Errorf("%s took no part", d.name)
		}
	}
}

// sendTCP runs iperf3 both ways at once. near and far are commands that enter a namespace.
func sendTCP(t *testing.T, near, far string) {
	_, err := exec.LookPath("iperf3")
	testenv.Need(t, err == nil, "iperf3")
	server := &daemon{t: t, name: "iperf3", dir: t.TempDir()}
	server.launch(nil, "sh", "-c", "exec "+far+" iperf3 --server --bind 10.77.0.2 --forceflush >&2")
	server.until("it listens", func() bool { return server.said("listening") > 0 })
	out := shell(t, "timeout 200 %s iperf3 --client 10.77.0.2 --bidir --bytes 32K --length 1K --window 4K --json", near)
	type sum struct{ Bytes int }
	var result struct {
		End struct {
			Forward sum `json:"sum_received"`
			Back    sum `json:"sum_received_bidir_reverse"`
		}
	}
	if err := json.Unmarshal([]byte(out), &result); err != nil || min(result.End.Forward.Bytes, result.End.Back.Bytes) == 0 {
		t.Fatalf("TCP did not carry data both ways: %v\n%s", err, out)
	}
	t.Logf("TCP carried %+v", result.End)
}

func TestPingAndTCPThroughRealDrivers(t *testing.T) {
	if !standin.Isolated(t) {
		return
	}
	r := newRig(t, bothWays(), 1)
	pingThrough(t, true, func(i int) ([]string, string) {
		model := [...]standin.Model{b210, b210, lime, lime}[i]
		args := r.tuned(model) + "--rx-gain 30 --tx-gain " + txGain[model] + " --fixed-delay " + fixedDelay[model]
		if i == 0 {
			args += " --turnaround 100ms"
		}
		return r.bench.Plug(nodes[i], model, 1).Env, args
	})
}

func TestPingThroughHackRFs(t *testing.T) {
	if !standin.Isolated(t) {
		return
	}
	bench := standin.NewBench(t, bothWays(), air.Config{})
	pingThrough(t, false, func(i int) ([]string, string) {
		args := "--rate 250k --freq 240M --device-rate 2M --tx-gain 20 --radio soapy:" + bench.Args(nodes[i], "hackrf")
		if i == 0 {
			args += " --preset hackrf"
		}
		return nil, args
	})
}
