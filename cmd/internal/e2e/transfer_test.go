package e2e

import (
	"strings"
	"testing"
)

// says checks a process's standard error.
func (l lab) says(p *process, words ...string) {
	l.Helper()
	for _, want := range words {
		if !strings.Contains(p.stderr.String(), want) {
			l.Errorf("%q is not in:\n%s", want, &p.stderr)
		}
	}
}

func TestFilesArriveWholeOrNotAtAll(t *testing.T) {
	l := newLab(t)
	l.writeRandom("a, b.jpg", 40_000)
	l.run(`: >empty; printf 'log-level = "WARN"\nsend = ["empty", "lab.toml"]\n' >lab.toml
		tandem-source --rate 2M --send 'a, b.jpg' --radio file:- | tandem-relay --rate 2M --id 1 --rx file:- --tx file:r.cf32
		tandem-source --rate 2M --config lab.toml --radio file:small.cf32`)
	const receive = `tandem-destination --rate 2M --receive inbox --report report.json --radio file:`
	cut := l.start(`head -c 6400000 r.cf32 | ` + receive + `-`)
	if code := cut.exitCode(); code != 3 {
		t.Errorf("an incomplete file gave exit code %d", code)
	}
	l.says(cut, `incomplete: "a, b.jpg" (`, "send again")
	l.report("report.json", map[string]any{"files_received": 0, "files_incomplete": 1})
	l.run(`test -z "$(ls inbox)"
		tail -c 6400000 r.cf32 | ` + receive + `-
		` + receive + `small.cf32
		for name in 'a, b.jpg' empty lab.toml; do cmp "$name" "inbox/$name"; done
		test "$(ls -A inbox | wc -l)" = 3`)
	l.report("report.json", map[string]any{"files_received": 2, "files_incomplete": 0})
	l.says(l.run(`tandem-destination --rate 2M --radio file:small.cf32 --out raw`), "give --receive")

	const source = `tandem-source --rate 2M --radio file:no.cf32 `
	l.refuses(source+`--send empty --in empty`, 2, "give one")
	l.refuses(source+`--send empty --frames 1`, 2, "give one")
	l.refuses(source+`--in empty --redundancy 1`, 2, "is for --send")
	l.refuses(source+`--send missing`, 1, "--send: stat missing")
	l.refuses(`tandem-source --rate 2M --radio file:r.cf32 --send r.cf32`, 2, "own input")
	l.refuses(receive+`r.cf32 --out raw`, 2, "give one")
	l.refuses(`tandem-destination --rate 2M --radio file:r.cf32 --receive empty`, 2, "not a folder")
}

func TestANameNeedNotBeUTF8(t *testing.T) {
	l := newLab(t)
	l.run(`name=$(printf 'caf\351'); echo menu >"$name"
		tandem-source --rate 2M --send "$name" --radio "file:$name.cf32"
		tandem-destination --rate 2M --radio "file:$name.cf32" --receive "$name.d"
		cmp "$name" "$name.d/caf_"`)
}

func TestARawStreamWarnsOfItsHoles(t *testing.T) {
	l := newLab(t)
	l.recording(10_000)
	const replay = ` | tandem-destination --log-level warn --rate 2M --radio file:- --out got`
	if p := l.run(`cat r.cf32` + replay); p.stderr.String() != "" {
		t.Errorf("a whole stream gave:\n%s", &p.stderr)
	}
	l.says(l.run(`tail -c 500000 r.cf32`+replay), "--out has holes", "--send")
	l.says(l.run(`(head -c 400000 r.cf32; head -c 200000 /dev/zero; tail -c +600001 r.cf32)`+replay), "--out has holes")
	l.says(l.run(`tandem-destination --rate 2M --radio file:r.cf32 --receive inbox`), "give the source --send")
}
