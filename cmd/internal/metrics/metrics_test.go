package metrics

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"tandem/node"
)

func TestScrapeFollowsTheNode(t *testing.T) {
	reading := Reading{
		Totals: node.Totals{
			FramesOK: 1, FramesBadHeader: 2, FramesBadPayload: 3, FramesMissed: 4, FramesSent: 5,
			LateBursts: 6, Overflows: 7, Interferers: node.Interferers{{OffsetHz: -320e3, LevelDB: -15}},
		},
		RadioUp: true,
		Heard:   []node.Arrival{{ID: 0, SNRdB: 3}, {ID: 1, SNRdB: 21.5}, {ID: 2, SNRdB: -1, DelaySamples: 4.5}},
	}
	handler := Handler(func() Reading { return reading })
	scrape := func(lines ...string) string {
		t.Helper()
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
		for _, line := range lines {
			if !strings.Contains(w.Body.String(), "\n"+line+"\n") {
				t.Errorf("the scrape lacks %q", line)
			}
		}
		return w.Body.String()
	}
	scrape(`# TYPE tandem_frames_total counter`, `tandem_frames_total{result="ok"} 1`,
		`tandem_frames_total{result="bad_header"} 2`, `tandem_frames_total{result="bad_payload"} 3`,
		`tandem_frames_total{result="missed"} 4`, `tandem_frames_total{result="sent"} 5`,
		`tandem_late_bursts_total 6`, `tandem_overflows_total 7`, `tandem_radio_up 1`, `tandem_source_snr_db 3`,
		`tandem_relay_snr_db{relay="1"} 21.5`, `tandem_relay_snr_db{relay="2"} -1`,
		`tandem_relay_delay_samples{relay="2"} 4.5`)

	if body := scrape(`tandem_interferer_offset_hertz{rank="1"} -320000`, `tandem_interferer_level_db{rank="1"} -15`); strings.Contains(body, `rank="2"`) {
		t.Error("an interferer that is not there has a series")
	}

	reading.Heard, reading.RadioUp = reading.Heard[:2], false
	if body := scrape(`tandem_radio_up 0`); strings.Contains(body, `relay="2"`) {
		t.Error("a relay that is no longer heard still has a series")
	}
}
