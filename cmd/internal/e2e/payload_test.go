package e2e

import (
	"fmt"
	"net"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestFiles(t *testing.T) {
	l := newLab(t)
	l.writeRandom("my café.bin", 20500)
	l.run(`tandem-source --rate 2M --freq 2.4GHz --in 'my café.bin' --radio file:s.cf32 --report s.json
		tandem-relay --rate 2e6 --id 2 --rx file:s.cf32 --tx file:r.cf32 --report r.json
		head -c 99999 /dev/zero >out.bin
		tandem-destination --rate 2000000 --radio file:r.cf32 --out out.bin --report d.json
		cmp out.bin 'my café.bin'`)
	l.report("s.json", map[string]any{"role": "source", "frames_sent": 21, "rate_hz": 2e6, "freq_hz": 2.4e9})
	l.report("r.json", map[string]any{"role": "relay", "relay_id": 2, "frames_ok": 21, "samples_read": len(l.read("s.cf32")) / 8})
	l.report("d.json", map[string]any{"role": "destination", "frames_ok": 21, "frames_bad_header": 0, "frames_bad_payload": 0,
		"frames_missed": 0, "payload_bytes": 20500, "samples_read": len(l.read("r.cf32")) / 8, "error": nil, "diagnosis": nil})
}

func TestEmptyInput(t *testing.T) {
	l := newLab(t)
	l.recording(0)
	l.run(`echo old >out.bin; tandem-destination --rate 2M --radio file:r.cf32 --out out.bin; cmp in.bin out.bin`)
}

func TestPipes(t *testing.T) {
	l := newLab(t)
	l.writeRandom("in.bin", 200001)
	l.run(`dd if=in.bin bs=777 status=none | tandem-source --rate 2M --in - --radio file:- |
		tandem-relay --rate 2M --id 1 --rx file:- --tx file:- |
		tandem-destination --rate 2M --radio file:- --out - | cmp - in.bin`)
}

func TestFIFOsInEitherOrderOfStarting(t *testing.T) {
	l := newLab(t)
	l.writeRandom("in.bin", 200001)
	l.run(`mkfifo in s.cf32 r.cf32 out`)
	stages := []string{
		`cat in.bin >in`,
		`tandem-source --rate 2M --in in --radio file:s.cf32`,
		`tandem-relay --rate 2M --id 1 --rx file:s.cf32 --tx file:r.cf32`,
		`tandem-destination --rate 2M --radio file:r.cf32 --out out`,
		`cmp out in.bin`,
	}
	for _, order := range [][]int{{0, 1, 2, 3, 4}, {4, 3, 2, 1, 0}} {
		var running []*process
		for _, i := range order {
			running = append(running, l.start(stages[i]))
			time.Sleep(30 * time.Millisecond)
		}
		for _, p := range running {
			if code := p.exitCode(); code != 0 {
				t.Fatalf("%v exited with %d:\n%s%s", p.Args, code, &p.stdout, &p.stderr)
			}
		}
	}
}

// A line typed into a chain of pipes must come out of it while the input is still open.
func TestQuietInputIsDeliveredWithoutMoreToPushIt(t *testing.T) {
	l := newLab(t)
	p := l.start(`{ echo hello; until [ -e done ]; do sleep 0.05; done; } |
		tandem-source --rate 2M --in - --radio file:- |
		tandem-relay --rate 2M --id 1 --rx file:- --tx file:- |
		tandem-destination --rate 2M --radio file:- --out -`)
	l.waitFor("the line", func() bool { return p.stdout.String() == "hello\n" })
	l.run(`touch done`)
	if code := p.exitCode(); code != 0 {
		t.Errorf("exited with %d:\n%s", code, &p.stderr)
	}
}

func TestUDP(t *testing.T) {
	l := newLab(t)
	sink, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer sink.Close()
	l.run(`mkfifo s.cf32`)
	source := l.start(`exec tandem-source --rate 2M --in udp://:0 --frame-bytes 1500 --radio file:s.cf32 --report s.json`)
	rest := l.start(fmt.Sprintf(`tandem-relay --rate 2M --id 1 --rx file:s.cf32 --tx file:- |
		tandem-destination --rate 2M --radio file:- --out udp://%s`, sink.LocalAddr()))
	var address string
	l.waitFor("the source's address", func() bool {
		address = regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(source.stderr.String())
		return address != ""
	})
	conn, err := net.Dial("udp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	for i, size := range []int{1, 0, 1500, 1501, 77} {
		sent := strings.Repeat(fmt.Sprint(i), size)
		if _, err := conn.Write([]byte(sent)); err != nil {
			t.Fatal(err)
		}
		if size == 0 || size > 1500 {
			continue
		}
		got := make([]byte, 9000)
		_ = sink.SetReadDeadline(time.Now().Add(hangLimit))
		if n, err := sink.Read(got); string(got[:n]) != sent || err != nil {
			t.Fatalf("sent %d bytes and got %d: %v", size, n, err)
		}
	}
	l.stop(source, syscall.SIGINT)
	l.report("s.json", map[string]any{"frames_sent": 3, "datagrams_oversize": 1, "datagrams_empty": 1, "datagrams_dropped": 0})
	if !strings.Contains(source.stderr.String(), "raise --frame-bytes") || rest.exitCode() != 0 {
		t.Errorf("the logs were:\n%s%s", &source.stderr, &rest.stderr)
	}
}

func TestReplayChecks(t *testing.T) {
	l := newLab(t)
	l.recording(5000)
	const replay = `tandem-destination --log-level error --rate 2M --radio file:r.cf32 --report d.json `
	l.run(replay + `--expect-frames 5 --expect-payload in.bin
		cat in.bin in.bin >longer; head -c 4999 in.bin >shorter; { head -c 2500 in.bin; echo; tail -c 2499 in.bin; } >changed`)
	l.refuses(replay+`--expect-payload longer`, 3, "5000 bytes decoded and 10000 expected")
	l.refuses(replay+`--expect-payload shorter`, 3, "5000 bytes decoded and 4999 expected")
	l.refuses(replay+`--expect-payload changed`, 3, "offset 2500, in decoded frame 3")
	l.refuses(replay+`--expect-frames 6`, 3, "5 frames decoded")
	l.report("d.json", map[string]any{"frames_ok": 5, "error": "check failed: 5 frames decoded, and --expect-frames wants 6"})
}
