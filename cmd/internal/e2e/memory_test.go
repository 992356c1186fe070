package e2e

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"testing"
)

// peakKiB reads the high-water mark of a running process. The one from wait(2) would not do: a
// child starts with its parent's.
func peakKiB(t *testing.T, p *process) int {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	found := regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)
	if found == nil {
		t.Skipf("needs Linux's /proc: %v", err)
	}
	peak, _ := strconv.Atoi(string(found[1]))
	return peak
}

func TestARunTenTimesLongerTakesNoMoreMemory(t *testing.T) {
	const (
		shortBytes = 1000 * 1000
		// Keeping the longer run's extra 9 MB of payload, let alone its samples, would exceed this.
		slackKiB = 3 << 10
		limitKiB = 64 << 10
		// A receiver that kept its pipe's first 16 MiB would be further above the source than this.
		receiverKiB = 12 << 10
	)
	l := newLab(t)
	l.run(`mkfifo in s.cf32 r.cf32`)
	daemons := map[string]*process{
		"source":      l.start(`exec tandem-source --rate 2M --in in --fec none --radio file:s.cf32 --events s.jsonl`),
		"relay":       l.start(`exec tandem-relay --rate 2M --id 1 --rx file:s.cf32 --tx file:r.cf32 --events r.jsonl`),
		"destination": l.start(`exec tandem-destination --rate 2M --radio file:r.cf32 --out out.bin --events d.jsonl`),
	}
	l.start(fmt.Sprintf(`exec >in; head -c %d /dev/zero; until [ -e more ]; do sleep 0.05; done; head -c %d /dev/zero; exec sleep 600`,
		shortBytes, 9*shortBytes))
	l.waitForSize("out.bin", shortBytes)
	short := map[string]int{}
	for name, p := range daemons {
		short[name] = peakKiB(t, p)
	}
	l.run(`touch more`)
	l.waitForSize("out.bin", 10*shortBytes)
	for name, p := range daemons {
		long := peakKiB(t, p)
		t.Logf("%s: %d KiB, then %d", name, short[name], long)
		if long > short[name]+slackKiB || long > limitKiB {
			t.Errorf("the %s grew too much", name)
		}
		if long > short["source"]+receiverKiB {
			t.Errorf("the %s takes far more than the source", name)
		}
	}
}
