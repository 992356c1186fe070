package e2e

import "testing"

// Each command names outputs that already exist, and must leave them as they were.
func TestARefusedRunSaysOneLineAndTouchesNothing(t *testing.T) {
	l := newLab(t)
	l.recording(3000)
	l.run(`for f in old.cf32 old.bin old.json old.jsonl; do echo precious >$f; done
		mkdir folder; echo 'rat = 2e6' >typo.toml; cp r.cf32 nameless.dat`)
	const (
		watch       = ` --report old.json --events old.jsonl `
		source      = `tandem-source --rate 2M --radio file:old.cf32` + watch
		relay       = `tandem-relay --rate 2M --tx file:old.cf32` + watch
		destination = `tandem-destination --out old.bin` + watch
		replay      = destination + `--rate 2M --radio file:r.cf32 `
		snapshot    = `ls -A; cksum old.*`
	)
	before := l.run(snapshot).stdout.String()
	for _, c := range []struct {
		script string
		code   int
		want   string
	}{
		{source, 2, "nothing to send"},
		{source + `--in in.bin --frames 3`, 2, "give one"},
		{source + `--frames -1`, 2, "--frames"},
		{source + `--frames 1 --frame-bytes 0`, 2, "--frame-bytes 0"},
		{source + `--frames 1 --frame-bytes 99999`, 2, "--frame-bytes 99999"},
		{source + `--frames 1 --scheme morse`, 2, "tr-ofdm"},
		{source + `--frames 1 --mod 8psk`, 2, "16qam"},
		{source + `--frames 1 --fec 5/6`, 2, "3/4"},
		{source + `--frames 1 --scheme diff-ofdm --mod 16qam`, 2, "diff-ofdm"},
		{source + `--frames 1 --relays 0`, 2, "--relays 0"},
		{source + `--frames 1 --relays 3`, 2, "relays"},
		{source + `--frames 1 --max-delay -1`, 2, "--max-delay"},
		{source + `--frames 1 --max-delay 9223372036854775807`, 2, "delay"},
		{source + `--frames 1 --turnaround 20`, 2, "--turnaround"},
		{source + `--frames 1 --turnaround 2000000h`, 2, "turnaround"},
		{source + `--frames 1 --batch 0`, 2, "--batch"},
		{source + `--frames 1 --batch 9223372036854775807`, 2, "batch"},
		{source + `--frames 1 --antenna-switching`, 2, "antenna"},
		{source + `--frames 1 --rate 2`, 2, "--rate"},
		{source + `--frames 1 --rate NaN`, 2, "--rate"},
		{source + `--frames 1 --freq -1`, 2, "--freq"},
		{source + `--frames 1 --channels 0`, 2, "--channels"},
		{source + `--frames 1 --config typo.toml`, 2, `"rat"`},
		{source + `--frames 1 --config absent.toml`, 2, "absent.toml"},
		{source + `--frames 1 --events absent/e.jsonl`, 1, "no such folder"},
		{source + `--frames 1 --report folder`, 1, "is a directory"},
		{source + `--in absent.bin`, 1, "absent.bin"},
		{source + `--in folder`, 1, "folder"},
		{source + `--in udp://127.0.0.1`, 2, "udp://HOST:PORT"},
		{`tandem-source --frames 1 --radio file:old.cf32`, 1, "--rate"},
		{relay + `--rx file:s.cf32`, 2, "--id"},
		{relay + `--rx file:s.cf32 --id 5`, 2, "--id 5"},
		{relay + `--id 1`, 2, "both --rx and --tx"},
		{relay + `--id 1 --rx file:s.cf32 --scheme direct`, 2, "--scheme"},
		{relay + `--id 1 --rx file:absent.cf32`, 1, "absent.cf32"},
		{`tandem-relay --rate 2M --id 1 --radio file:old.cf32`, 2, "--rx file:IN"},
		{destination, 2, "--radio is missing"},
		{destination + `--radio r.cf32`, 2, "file:PATH"},
		{destination + `--radio file:r.cf32`, 1, "--rate"},
		{destination + `--rate 2M --radio file:absent.cf32`, 1, "absent.cf32"},
		{destination + `--rate 2M --radio file:nameless.dat`, 1, "--format"},
		{replay + `--detector psychic`, 2, "--detector"},
		{replay + `--expect-payload absent.bin`, 1, "absent.bin"},
		{replay + `--expect-payload folder`, 1, "folder"},
		{replay + `--out absent/out.bin`, 1, "no such folder"},
		{replay + `--out udp://127.0.0.1:0`, 2, "port"},
		{replay + `--out tcp://127.0.0.1:5000`, 2, "udp://HOST:PORT"},
		{`tandem air --scenario typo.toml --print-scenario`, 2, "built-in"},
		{replay + `--http nonsense:port`, 2, "nonsense:port"},
	} {
		l.refuses(c.script, c.code, c.want)
		if after := l.run(snapshot).stdout.String(); after != before {
			t.Fatalf("%s\nchanged the folder from\n%sto\n%s", c.script, before, after)
		}
	}
}

func TestNoDaemonWritesOverItsInput(t *testing.T) {
	l := newLab(t)
	l.recording(3000)
	l.run(`tandem-source --rate 2M --in in.bin --radio file:pair.sigmf-data
		ln -s r.cf32 soft.cf32; ln r.cf32 hard.cf32; ln -s . here; ln -s new.json dangling; echo 'rate = "2M"' >lab.toml`)
	const (
		source      = `tandem-source --config lab.toml `
		relay       = `tandem-relay --config lab.toml --id 1 `
		destination = `tandem-destination --config lab.toml `
		replay      = destination + `--radio file:r.cf32 `
		snapshot    = `ls -A; cksum *.cf32 in.bin pair.* lab.toml`
	)
	before := l.run(snapshot).stdout.String()
	for _, script := range []string{
		source + `--in r.cf32 --radio file:r.cf32`,
		source + `--in - --radio file:r.cf32 <r.cf32`,
		source + `--in pair.sigmf-meta --radio file:pair.sigmf-data`,
		source + `--in in.bin --radio file:new.cf32 --report in.bin`,
		relay + `--rx file:r.cf32 --tx file:here/r.cf32`,
		relay + `--rx file:pair.sigmf-meta --tx file:pair.sigmf-data`,
		relay + `--rx file:r.cf32 --tx file:- --format cf32 >>r.cf32`,
		replay + `--out soft.cf32`,
		replay + `--events hard.cf32`,
		replay + `--report "$PWD/r.cf32"`,
		replay + `--out lab.toml`,
		replay + `--out in.bin --expect-payload in.bin`,
		destination + `--radio file:- --format cf32 --out r.cf32 <r.cf32`,
		destination + `--radio file:pair.sigmf-meta --out pair.sigmf-data`,
		destination + `--radio file:pair.sigmf-data --report pair.sigmf-meta`,
	} {
		l.refuses(script, 2, "own input")
	}
	for _, script := range []string{
		replay + `--out new.json --report here/new.json`,
		replay + `--out dangling --events new.json`,
		replay + `--out - --events -`,
		replay + `--out - --report /dev/stdout | cat`,
		source + `--frames 1 --radio file:new.sigmf-data --report new.sigmf-meta`,
	} {
		l.refuses(script, 2, "the same file")
	}
	if p := l.start(destination + `--radio file:pair.sigmf-meta --record pair`); p.exitCode() == 0 {
		t.Error("--record was allowed to name the input")
	}
	if after := l.run(snapshot).stdout.String(); after != before {
		t.Errorf("the folder changed from\n%sto\n%s", before, after)
	}
	l.run(replay + `--out /dev/null --events /dev/null --report /dev/null; test -c /dev/null`)
}

func TestFullDiskAndClosedPipe(t *testing.T) {
	l := newLab(t)
	l.recording(200000) // more than a pipe holds
	l.run(`ln -s /dev/full full.cf32`)
	const (
		source      = `tandem-source --log-level warn --rate 2M --frames forever `
		relay       = `tandem-relay --log-level warn --rate 2M --id 1 --rx file:s.cf32 `
		destination = `tandem-destination --log-level warn --rate 2M --radio file:r.cf32 `
	)
	for _, script := range []string{
		source + `--radio file:full.cf32`,
		source + `--radio file:/dev/null --format cf32 --events /dev/full`,
		relay + `--tx file:full.cf32`,
		destination + `--out /dev/full`,
		destination + `--report /dev/full`,
	} {
		l.refuses(script, 1, "no space left")
	}
	for _, script := range []string{
		source + `--radio file:- --format cf32`,
		relay + `--tx file:- --format cf32`,
		destination + `--out -`,
	} {
		l.refuses(script+` | head -c 1 >/dev/null`, 1, "pipe")
	}

	// A limit on file size is a disk that fills part of the way through.
	l.refuses(`ulimit -f 10; `+destination+`--out out.bin --report d.json`, 1, "--out")
	l.run(`head -c 10000 in.bin | cmp - out.bin`)
	if l.report("d.json", nil)["error"] == nil {
		t.Error("the report does not give the error")
	}
}
