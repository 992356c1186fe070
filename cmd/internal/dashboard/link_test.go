package dashboard_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"tandem/cmd/internal/dashboard"
	"tandem/node"
	"tandem/radio"
)

type quietRadio struct{}

func (quietRadio) Info() radio.Info   { return radio.Info{Name: "air", RateHz: 1e6} }
func (quietRadio) Stats() radio.Stats { return radio.Stats{} }

func serveLink(t *testing.T) (url string) {
	listener, err := dashboard.Listen("0")
	if err != nil {
		t.Fatal(err)
	}
	status := &node.LinkStatus{
		Up: true, Retries: 1234, QueuePackets: 7, DroppedFull: 2, DroppedRestart: 3, RoundTripSeconds: 0.087, BytesReceived: 99,
		Sending:   node.LinkMode{Scheme: "df-ofdm", Mod: "16qam", FEC: "3/4", Relays: 2, BitsPerSecond: 569431},
		Receiving: node.LinkMode{Scheme: "direct", Mod: "16qam", FEC: "none", BitsPerSecond: 1728668},
	}
	t.Cleanup(listener.Serve(dashboard.Config{
		Role: dashboard.Destination, Radio: quietRadio{}, Monitor: dashboard.NewMonitor(1e6),
		Totals: func() node.Totals { return node.Totals{Link: status} },
	}))
	return listener.URL()
}

func TestThePageShowsTheLink(t *testing.T) {
	b := openTab(t)
	b.do(chromedp.Navigate(serveLink(t)))
	b.await(`text("#link-state") === "up" && text("#link-sending") === "569 kbit/s" && text("#link-receiving") === "1.73 Mbit/s"`)
	b.await(`text("#link-round-trip") === "87 ms" && text("#link-retries") === "1,234" && text("#link-dropped") === "5"`)
	b.checkFits()
	b.checkConsole()
}

func TestTheMetricsShowTheLink(t *testing.T) {
	response, err := http.Get(strings.TrimSuffix(serveLink(t), "/") + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	for _, want := range []string{
		"up 1", "retries_total 1234", "queue_packets 7", "round_trip_seconds 0.087", `dropped_packets_total{reason="restart"} 3`,
		`rate_bits_per_second{direction="sent"} 569431`, `bytes_total{direction="received"} 99`,
		`mode_info{direction="received",fec="none",mod="16qam",relays="0",scheme="direct"} 1`,
	} {
		if !strings.Contains(string(text), "\ntandem_link_"+want+"\n") {
			t.Errorf("there is no %s", want)
		}
	}
}
