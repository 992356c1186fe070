package e2e

import (
	"strings"
	"testing"
)

func TestAWideCaptureDecodesOrIsExplained(t *testing.T) {
	l := newLab(t)
	l.writeRandom("in.bin", 3000)
	const advice = "--rate 2M --device-rate 8M --lo-offset -1M"
	l.run(`tandem-source --scheme direct --freq 915M --in in.bin --radio file:a_914M_8000k.wav ` + advice + `
		tandem-source --scheme direct --in in.bin --radio file:a.cs8 ` + advice + `
		gzip <a_914M_8000k.wav >b_914M_8000k.wav.gz
		tandem-destination --rate 2M --freq 915M --radio file:b_914M_8000k.wav.gz --expect-payload in.bin
		tandem-source --scheme direct --in in.bin --rate 2M --device-rate 5M --format wav --radio file:- |
			tandem-destination --rate 2M --radio file:- --expect-payload in.bin`)
	l.says(l.run(`tandem-destination --rate 2M --radio file:a.cs8`), "give "+advice)
	p := l.run(`cat a.cs8 | tandem-destination --rate 2M --radio file:- --format cu8`)
	l.says(p, "give --format cs8 "+advice)
	if strings.Contains(p.stderr.String(), "gain") {
		t.Errorf("a wrong type is blamed on the gain:\n%s", &p.stderr)
	}
	l.run(`tandem iq info --search a.cs8 >info; grep -e 'decode with ` + advice + `' info`)
}
