package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestPatternEventsAndLogs(t *testing.T) {
	l := newLab(t)
	l.run(`tandem-source --rate 2M --frames 300 --frame-bytes 50 --radio file:s.cf32
		tandem-relay --rate 2M --id 2 --rx file:s.cf32 --tx file:r.cf32`)
	const replay = `tandem-destination --rate 2M --radio file:r.cf32 `
	log := l.run(replay + `--events e.jsonl --report d.json --log-level debug --log-format json`).stderr.String()
	l.report("d.json", map[string]any{"pattern_bits": 300 * 50 * 8, "pattern_bit_error_rate": 0})

	seq := 0
	for line := range bytes.Lines(l.read("e.jsonl")) {
		var event struct {
			Result, Scheme string
			Seq, Bytes     int
			Heard          []map[string]float64
		}
		if err := json.Unmarshal(line, &event); err != nil || event.Result != "ok" || event.Scheme != "tr-ofdm" || event.Seq != seq ||
			event.Bytes != 50 || len(event.Heard) != 1 || event.Heard[0]["id"] != 2 || event.Heard[0]["snr_db"] < 20 {
			t.Fatalf("event %d is %s: %v", seq, line, err)
		}
		seq++
	}
	for line := range strings.Lines(log) {
		if !json.Valid([]byte(line)) {
			t.Fatalf("the log has %q", line)
		}
	}
	if logged := strings.Count(log, `"relay2":{"snr_db":`); seq != 300 || logged != 300 {
		t.Errorf("%d events and %d frames in the debug log, of 300", seq, logged)
	}

	log = l.run(replay + `--events again.jsonl; cmp e.jsonl again.jsonl`).stderr.String()
	if logged := strings.Count(log, "frame ok"); logged == 0 || logged == 300 || !strings.Contains(log, `"frames_ok": 300`) {
		t.Errorf("the usual log is:\n%s", log)
	}
}

func TestWatchersDoNotDisplaceEachOther(t *testing.T) {
	l := newLab(t)
	l.recording(5000)
	l.run(`tandem-destination --rate 2M --radio file:r.cf32 --http 127.0.0.1:0 --record kept --events e.jsonl
		cmp kept.sigmf-data r.cf32; grep -q tr-ofdm kept.sigmf-meta; test "$(wc -l <e.jsonl)" = 5`)
}

func TestSilenceIsDiagnosedAndIsNoError(t *testing.T) {
	l := newLab(t)
	l.run(`head -c 800000 /dev/zero >zeros.cf32`)
	for _, command := range []string{`tandem-destination --radio file:zeros.cf32`, `tandem-relay --id 1 --rx file:zeros.cf32 --tx file:t.cf32`} {
		log := l.run(command + ` --rate 2M --report r.json`).stderr.String()
		diagnosis, _ := l.report("r.json", map[string]any{"samples_read": 100000, "frames_ok": 0})["diagnosis"].(string)
		if diagnosis == "" || !strings.Contains(log, diagnosis) {
			t.Errorf("%s: the diagnosis is %q and the log:\n%s", command, diagnosis, log)
		}
	}
}

func TestASignalEndsARunWithItsTotals(t *testing.T) {
	l := newLab(t)
	l.recording(5000)
	for i, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		l.run(fmt.Sprintf(`mkfifo %d.cf32`, i))
		l.start(fmt.Sprintf(`exec >%d.cf32; cat r.cf32; head -c 800000 /dev/zero; exec sleep 600`, i))
		p := l.start(fmt.Sprintf(`exec tandem-destination --rate 2M --radio file:%d.cf32 --out %[1]d.bin --report %[1]d.json`, i))
		l.waitForSize(fmt.Sprint(i, ".bin"), 5000)
		l.stop(p, signal)
		l.report(fmt.Sprint(i, ".json"), map[string]any{"frames_ok": 5, "error": nil})
		if !strings.Contains(p.stderr.String(), `"frames_ok": 5`) {
			t.Errorf("no totals in the log:\n%s", &p.stderr)
		}
	}
}

func TestASignalEndsAWaitForTheOtherEndOfAFIFO(t *testing.T) {
	l := newLab(t)
	l.run(`mkfifo nobody.cf32`)
	for i, command := range []string{
		`tandem-source --in nobody.cf32 --radio file:/dev/null --format cf32`,
		`tandem-source --frames forever --radio file:nobody.cf32`,
		`tandem-destination --radio file:nobody.cf32`,
	} {
		// The profile is created once signals are being caught.
		p := l.start(fmt.Sprintf(`exec %s --rate 2M --report %d.json --cpu-profile %[2]d.prof`, command, i))
		l.waitForSize(fmt.Sprint(i, ".prof"), 0)
		l.stop(p, syscall.SIGTERM)
		l.report(fmt.Sprint(i, ".json"), map[string]any{"frames_ok": 0, "error": nil})
	}
}

func TestASecondSignalExitsAtOnce(t *testing.T) {
	l := newLab(t)
	// Opening this --expect-payload is a wait that the first signal does not end.
	p := l.start(`mkfifo nobody; exec tandem-destination --rate 2M --radio file:r.cf32 --expect-payload nobody --cpu-profile p`)
	l.waitForSize("p", 0)
	go func() {
		for p.Process.Signal(syscall.SIGINT) == nil {
			time.Sleep(50 * time.Millisecond)
		}
	}()
	if code := p.exitCode(); code != 130 {
		t.Errorf("exited with %d:\n%s", code, &p.stderr)
	}
}

func TestReportGoesThroughLinksAndToStandardOutput(t *testing.T) {
	l := newLab(t)
	l.run(`send="tandem-source --rate 2M --frames 2 --radio file:/dev/null --format cf32"
		echo old >real.json; chmod 600 real.json; ln -s real.json link.json
		$send --report link.json; test -L link.json; test "$(stat -c %a real.json)" = 600
		$send --report - | cmp - real.json
		{ echo first; $send --report /dev/stdout; } >both; tail -n +2 both | cmp - real.json
		test "$(ls -A | xargs)" = "both link.json real.json"`)
	l.report("real.json", map[string]any{"frames_sent": 2})
}
