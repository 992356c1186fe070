package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"tandem/node"
)

// outcome is what a daemon did, and the CPU time that its whole process took, in user and kernel.
type outcome struct {
	node.Totals
	cpuSeconds    float64
	hackRFSeconds float64 // for the same work at a HackRF's rate, if that was measured
}

func (o outcome) millionsPerSecond(count int64) float64 { return float64(count) / o.cpuSeconds / 1e6 }

// daemon runs tandem-ROLE several times, and returns the fastest. It removes the output before
// each run, which would otherwise pay for freeing the last one's.
func (b *bench) daemon(ctx context.Context, runs int, role, output string, args ...string) (outcome, error) {
	best := outcome{cpuSeconds: math.Inf(1)}
	args = append(args, "--rate", strconv.Itoa(rateHz), "--freq", strconv.Itoa(freqHz), "--report", b.path("report.json"))
	for range runs {
		if err := os.RemoveAll(output); err != nil {
			return best, err
		}
		var logs bytes.Buffer
		cmd := exec.CommandContext(ctx, filepath.Join(b.Bin, "tandem-"+role), args...)
		cmd.Stderr = &logs
		peakBytes, err := runWatchingMemory(cmd)
		if err != nil {
			return best, fmt.Errorf("%v: %w\n%s", cmd, err, logs.Bytes()[max(0, logs.Len()-1000):])
		}
		b.peakBytes[role] = max(b.peakBytes[role], peakBytes)
		best.cpuSeconds = min(best.cpuSeconds, (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds())
	}
	report, err := os.ReadFile(b.path("report.json"))
	if err != nil {
		return best, err
	}
	return best, json.Unmarshal(report, &best.Totals)
}

// runWatchingMemory runs a command and returns its peak resident size. The figure in the exit
// status will not do, since Linux starts it from the parent's.
func runWatchingMemory(cmd *exec.Cmd) (peakBytes int64, err error) {
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	done := make(chan error)
	go func() { done <- cmd.Wait() }()
	for {
		var kibibytes int64
		if _, err := fmt.Sscan(procField(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid), "VmHWM"), &kibibytes); err == nil {
			peakBytes = max(peakBytes, kibibytes<<10)
		}
		select {
		case err := <-done:
			return peakBytes, err
		case <-time.After(2 * time.Millisecond):
		}
	}
}

// procField returns the value of a "key: value" line, or "" if there is none to be read.
func procField(path, key string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
