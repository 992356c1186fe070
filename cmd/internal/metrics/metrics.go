// Package metrics exposes one node's counters to Prometheus. Everything is read at the time of
// the scrape, so the sample path pays nothing for it.
package metrics

import (
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"tandem/node"
)

// Reading is a node's state at one scrape.
type Reading struct {
	Totals  node.Totals
	RadioUp bool
	// Heard has one entry for each transmitter heard lately. One that has gone has no series,
	// so that its last SNR cannot pass for a live one.
	Heard []node.Arrival
}

// Handler serves the Prometheus text format, calling read once for each scrape.
func Handler(read func() Reading) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(read), collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

type collector func() Reading

// Describe lists nothing, which tells the registry that the series come and go.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (read collector) Collect(out chan<- prometheus.Metric) {
	r := read()
	t := r.Totals
	emit := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("tandem_"+name, help, nil, labels), kind, value)
	}
	for result, count := range map[string]int64{
		"ok": t.FramesOK, "bad_header": t.FramesBadHeader, "bad_payload": t.FramesBadPayload,
		"missed": t.FramesMissed, "duplicate": t.FramesDuplicate, "sent": t.FramesSent,
		"skipped": t.FramesSkipped, "dropped": t.FramesDropped,
	} {
		emit(prometheus.CounterValue, "frames_total", "Frames by result. At a relay, ok means forwarded.",
			float64(count), prometheus.Labels{"result": result})
	}
	for _, c := range []struct {
		name, help string
		count      int64
	}{
		{"late_bursts", "Bursts that missed their slot.", t.LateBursts},
		{"frames_given_up", "Bad payloads that this host had no time to decode.", t.FramesGivenUp},
		{"frames_foreign", "Bursts of another network.", t.FramesForeign},
		{"overflows", "Gaps in the received samples.", t.Overflows},
		{"host_overflows", "Overflows where this host fell behind.", t.HostOverflows},
		{"underflows", "Times that the transmitter ran dry within a burst.", t.Underflows},
		{"reopens", "Times that the radio was reopened.", t.Reopens},
		{"preambles", "Preambles detected.", t.Preambles},
		{"samples_read", "Samples received.", t.SamplesRead},
		{"samples_lost", "Samples lost in overflows.", t.SamplesLost},
		{"samples_invalid", "Samples that were NaN or infinite.", t.SamplesInvalid},
		{"samples_sent", "Samples transmitted.", t.SamplesSent},
		{"payload_bytes", "Payload bytes carried.", t.PayloadBytes},
		{"pattern_bits", "Test pattern bits checked.", t.PatternBits},
		{"pattern_bit_errors", "Test pattern bits that were wrong.", t.PatternBitErrors},
	} {
		emit(prometheus.CounterValue, c.name+"_total", c.help, float64(c.count), nil)
	}

	if t.Link != nil {
		emitLink(emit, t.Link)
	}

	gauge := func(name, help string, value float64, labels prometheus.Labels) {
		emit(prometheus.GaugeValue, name, help, value, labels)
	}
	up := 0.0
	if r.RadioUp {
		up = 1
	}
	gauge("radio_up", "1 unless the radio is absent and being reopened.", up, nil)
	for i, interferer := range t.Interferers.List() {
		rank := prometheus.Labels{"rank": strconv.Itoa(i + 1)}
		gauge("interferer_offset_hertz", "Distance of a narrow interferer from the carrier; rank 1 is the strongest.", interferer.OffsetHz, rank)
		gauge("interferer_level_db", "Power of a narrow interferer, relative to full scale.", interferer.LevelDB, rank)
	}
	for _, a := range r.Heard {
		if a.ID == 0 {
			gauge("source_snr_db", "SNR of the source, heard directly.", a.SNRdB, nil)
			gauge("source_cfo_hertz", "Carrier offset of the source.", a.CFOHz, nil)
			continue
		}
		relay := prometheus.Labels{"relay": strconv.Itoa(a.ID)}
		gauge("relay_snr_db", "SNR of the hop from a relay to this node.", a.SNRdB, relay)
		gauge("relay_first_hop_snr_db", "SNR at which a relay says that it hears the source.", a.FirstHopSNRdB, relay)
		gauge("relay_delay_samples", "A relay's lateness behind the least late relay when it was last heard with another, or else 0.", a.DelaySamples, relay)
		gauge("relay_cfo_hertz", "Carrier offset of a relay.", a.CFOHz, relay)
	}
}
