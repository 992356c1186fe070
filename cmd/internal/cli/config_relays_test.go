package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestEachRelayReadsItsOwnTable(t *testing.T) {
	const config = "gain = 1\n[relay]\nradio = 'shared'\ngain = 2\n[relay1]\ngain = 3\n[Relay_2]\nrx = 'own'\n"
	for _, c := range []struct{ program, text, args, want string }{
		{"tandem-relay", config, "--id 1", "{1 3 shared }"},
		{"tandem-relay", config, "--id 2", "{2 2  own}"},
		{"tandem-relay", config, "--id 3", "{3 2 shared }"},
		{"tandem-relay", config, "--id 1 --gain 9", "{1 9 shared }"},
		{"tandem-relay", "id = 1\n" + config, "", "{1 3 shared }"},
		{"tandem-relay", "id = 1\n" + config, "--id 3", "{3 2 shared }"},
		{"tandem-source", config, "", "{0 1  }"},
		{"tandem-relay", config + "gian = 1", "--id 1", `[relay2]: "gian" is not a setting`},
		{"tandem-relay", config + "id = 1", "--id 2", "--id chooses the table"},
		{"tandem-relay", config + "[relay5]", "--id 1", "numbered 1 to 4"},
		{"tandem-relay", config + "[relay2]", "--id 1", "given twice"},
	} {
		path := filepath.Join(t.TempDir(), "lab.toml")
		if err := os.WriteFile(path, []byte(c.text), 0o600); err != nil {
			t.Fatal(err)
		}
		var flags struct {
			ID    int `name:"id"`
			Gain  int
			Radio string
			RX    string `name:"rx"`
		}
		_, err := Program{Name: c.program, Commands: &flags}.Parse(append(strings.Fields(c.args), "--config", path))
		got := fmt.Sprint(flags)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s %s: got %s, want %s", c.program, c.args, got, c.want)
		}
	}
}
