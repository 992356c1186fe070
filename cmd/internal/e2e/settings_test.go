package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"tandem/internal/testenv"
)

var daemonNames = []string{"tandem-source", "tandem-relay", "tandem-destination"}

func TestOneConfigFileRunsTheChain(t *testing.T) {
	l := newLab(t)
	l.writeRandom("in.bin", 1000)
	l.run(`cat >lab.toml <<-END
		rate = "2M"
		radio = "file:s.cf32"
		[source]
		frames = "forever"
		frame_bytes = 100
		[relay]
		id = 2
		[destination]
		radio = "file:r.cf32"
		out = "out.bin"
		report = "d.json"
		END
		tandem-source --config lab.toml --in in.bin
		tandem-relay --config lab.toml --rx file:s.cf32 --tx file:r.cf32
		tandem-destination --config lab.toml
		cmp in.bin out.bin`)
	l.report("d.json", map[string]any{"frames_ok": 10})
}

func TestFlagsBeatThePreset(t *testing.T) {
	l := newLab(t)
	const send = `tandem-source --rate 2M --frames 1 --radio file:/dev/null --format cf32 --events - --preset hackrf `
	for flags, want := range map[string][]string{
		"":                 {`"scheme":"otp-df"`},
		"--max-delay 0":    {`"scheme":"otp-df"`},
		"--mod bpsk":       {`"scheme":"otp-df"`, `"mod":"bpsk"`},
		"--scheme tr-ofdm": {`"scheme":"tr-ofdm"`},
	} {
		event := l.run(send + flags).stdout.String()
		for _, part := range want {
			if !strings.Contains(event, part) {
				t.Errorf("with %q the event is %s", flags, event)
			}
		}
	}
	l.run(`send="tandem-source --rate 2M --frames 3"; flags="--max-delay 100 --turnaround 1ms --batch 2"
		$send $flags --preset hackrf --radio file:preset.cf32
		$send $flags --scheme otp-df --radio file:plain.cf32
		cmp preset.cf32 plain.cf32`)
}

func TestExampleConfigsSuitEveryDaemon(t *testing.T) {
	l := newLab(t)
	for _, testbed := range []string{"usrp", "limesdr", "hackrf"} {
		config := filepath.Join(testenv.Root(t), "packaging", "examples", testbed+".toml")
		for _, command := range []string{"tandem-source", "tandem-relay --id 1", "tandem-destination"} {
			l.run(fmt.Sprintf(`%s --config %q --dry-run`, command, config))
		}
	}
}

func TestHelpExamplesAreValid(t *testing.T) {
	l := newLab(t)
	l.run(`tandem-source --rate 2M --frames 1 --radio file:run.sigmf-data`)
	for _, name := range daemonNames {
		help := strings.ReplaceAll(l.run(name+` --help`).stdout.String(), "\\\n", "")
		examples := regexp.MustCompile(`(?m)^\s+`+name+` --.*$`).FindAllString(help, -1)
		if len(examples) < 3 {
			t.Errorf("%s has %d examples", name, len(examples))
		}
		for _, example := range examples {
			l.run(example + ` --dry-run`)
		}
		if version := l.run(name + ` --version`).stdout.String(); !regexp.MustCompile(`^` + name + ` \d\S+\n$`).MatchString(version) {
			t.Errorf("the version is %q", version)
		}
	}
}

func TestTheManualHasEveryFlagAndKey(t *testing.T) {
	l := newLab(t)
	pages, _ := filepath.Glob(filepath.Join(testenv.Root(t), "docs", "*.md"))
	var manual []byte
	for _, page := range pages {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		manual = append(manual, text...)
	}
	check := func(script, pattern string) {
		names := regexp.MustCompile(pattern).FindAllStringSubmatch(l.run(script).stdout.String(), -1)
		if len(names) == 0 {
			t.Errorf("%s gave no names", script)
		}
		for _, name := range names {
			if !regexp.MustCompile(name[1] + `[^a-z_-]`).Match(manual) {
				t.Errorf("docs/ does not mention %s", name[1])
			}
		}
	}
	for _, name := range daemonNames {
		check(name+` --help`, `(?m)^ {2,6}(--[a-z-]+)`)
	}
	l.recording(1)
	check(`tandem-destination --rate 2M --radio file:r.cf32 --report -`, `"(\w+)":`)
	check(`tandem-destination --rate 2M --radio file:r.cf32 --events -`, `"(\w+)":`)
}

func TestATildeInARadioMeansHome(t *testing.T) {
	l := newLab(t)
	l.run(`mkdir 'my home'; export HOME="$PWD/my home"
		tandem-source --rate 2M --scheme direct --frames 1e1 --radio 'file:~/s.cf32'
		tandem-destination --rate 2M --radio 'file:my home/s.cf32' --expect-frames 10`)
}

func TestHelpSurvivesAReaderThatStopsEarly(t *testing.T) {
	newLab(t).run(`for try in 1 2 3 4 5; do tandem-source --help | grep -q Usage; done`)
}
