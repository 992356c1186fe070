package soapy

import (
	"math"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"tandem/radio"
	"tandem/radio/soapy/internal/capi"
)

// scripted is a transmit stream whose answers a test chooses.
type scripted struct {
	capi.Stream
	took      func(n int) int
	underflow bool
}

func (*scripted) MTU() int                         { return 1000 }
func (*scripted) Activate(capi.Flags, int64) error { return nil }

func (s *scripted) Write(_ [][]complex64, from, to int, _ capi.Flags, _ int64, _ time.Duration) (int, error) {
	return s.took(to - from), nil
}

func (s *scripted) Status() error {
	if s.underflow {
		s.underflow = false
		return capi.Underflow
	}
	return capi.Timeout
}

// scriptedLink is a source at 1 MS/s.
func scriptedLink(t *testing.T, d *driver, stream *scripted) (*writer, *queue) {
	s, err := newSettings(radio.Config{RateHz: 1e6, FreqHz: 1e9, Transmit: true}, Options{Args: "driver=x", TxGain: "0", Synchronous: true})
	if err != nil {
		t.Fatal(err)
	}
	l := &link{settings: s, driver: d, tuning: tuning{rateHz: 1e6, deviceRateHz: 1e6, tickRateHz: 1e6}}
	l.streams[capi.TX] = stream
	l.epoch.Store(&epoch{})
	q := newQueue(s)
	w, err := newWriter(l, q)
	if err != nil {
		t.Fatal(err)
	}
	return w, q
}

func push(t *testing.T, q *queue, at int64, n int) {
	if err := q.push(radio.Burst{At: at, Samples: makeChannels(1, n)}, 1, true); err != nil {
		t.Fatal(err)
	}
}

func TestAnUnderflowCountsIfItCutsABurst(t *testing.T) {
	for _, c := range []struct {
		name     string
		samples  int
		promised int64
		want     int64
	}{
		{"between bursts", 900, 1e6, 0},
		{"the burst is half converted", 9000, 1e6, 1},
		{"its tail waits to be written", 1500, 1e6, 1},
		{"its tail is the last of the run", 1500, math.MaxInt64, 1},
	} {
		stream := &scripted{took: func(n int) int { return n }}
		w, q := scriptedLink(t, &driver{block: 1000, queued: 2}, stream)
		s := newStreamer(w, 0)
		push(t, q, 0, c.samples)
		q.promise(c.promised)
		for _, stream.underflow = range []bool{false, true} {
			if err := s.step(t.Context(), 0); err != nil {
				t.Fatal(err)
			}
		}
		if got := q.underflows.Load(); got != c.want {
			t.Errorf("%s: %d underflows were counted", c.name, got)
		}
	}
}

func TestAPlutosFailedWriteIsNotThreeSamples(t *testing.T) {
	w, q := scriptedLink(t, findDriver("PlutoSDR", ""), &scripted{took: func(n int) int { return min(n, 3) }})
	push(t, q, 0, 5000)
	if err := newStreamer(w, 0).step(t.Context(), 0); err == nil || !strings.Contains(err.Error(), "failed write") {
		t.Error(err)
	}
}

// A bladeRF refuses a burst that starts within the zeros which it added to the last one.
func TestABladeRFsCloseBurstsGoOutAsOne(t *testing.T) {
	written := 0
	w, q := scriptedLink(t, findDriver("bladeRF", ""), &scripted{took: func(n int) int { written += n; return n }})
	push(t, q, 50000, 1000)
	push(t, q, 55000, 1000)
	q.promise(1e6)
	s := newScheduler(w)
	if err := s.step(t.Context(), 0); err != nil || written < 6000 || s.free < 56000+4064 {
		t.Errorf("%v, with %d samples written, and the next run due from %d", err, written, s.free)
	}
}

func TestOnlyTheUserSendsADriverToTheNetwork(t *testing.T) {
	for given, want := range map[string]string{
		"driver=uhd,serial=1":                              "type=b200",
		"driver=uhd,addr=192.0.2.1":                        "",
		"driver=uhd,type=x300":                             "type=x300",
		"driver=uhd,resource=RIO0":                         "",
		"driver=remote,remote=h,remote:driver=uhd":         "remote:type=b200",
		"driver=remote,remote=h,remote:driver=uhd,addr=a1": "",
		"driver=plutosdr":                                  "uri=usb:",
		"driver=plutosdr,hostname=pluto.local":             "",
	} {
		a, _ := parseArgs(given)
		got := ""
		for key, value := range a.withDefaults() {
			if strings.HasSuffix(key, "type") || key == "uri" {
				got += key + "=" + value
			}
		}
		if got != want {
			t.Errorf("%s is opened with %q", given, got)
		}
	}
}

func TestAPlutoIsFoundOnUSB(t *testing.T) {
	devices := fstest.MapFS{"1-1:1.0/bInterfaceClass": {}, "1-1/idVendor": {Data: []byte("0456\n")}, "1-1/idProduct": {Data: []byte("b673\n")}}
	if !pluggedIn(devices, findDriver("", "plutosdr").usbID) || pluggedIn(devices, "0456:b674") {
		t.Error("the wrong device was found")
	}
}

func TestADriversMessageIsSaidOnceInAWhile(t *testing.T) {
	var recent recentMessages
	now, failed := time.Now(), capi.Message{Text: "write failed"}
	if !recent.isNews(failed, now) || !recent.isNews(capi.Message{Text: "read failed"}, now) ||
		recent.isNews(failed, now.Add(time.Second)) || !recent.isNews(failed, now.Add(time.Minute)) {
		t.Error("the wrong messages were held back")
	}
}
