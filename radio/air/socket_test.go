package air

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"tandem/radio"
)

func unhex(s string) []byte { return must(hex.DecodeString(strings.Join(strings.Fields(s), ""))) }

// The bytes are written out from docs/virtual-air.md, so that the code cannot drift from it.
func TestWireFormat(t *testing.T) {
	s := chain("a")
	s.Links = chain("a", "a").Links
	_, address, _ := start(t, s, Config{Lockstep: true}, socketPath(t))
	conn := must(net.Dial("unix", address))
	defer conn.Close()
	const anyNow = "????????????????"
	for _, step := range []struct{ name, send, want string }{
		{"HELLO", "01000000 11000000 54414952 01000000 03000000 01000000 61",
			"81000000 44000000 0000000000000000 0040000000000000 0000000000000000 0000000000000000" +
				"0000000080843e41 00000060e544cb41 002d310100000000 00100000 00400000 01000000"},
		{"a late BURST", "03000000 18000000 1000000000000000 00000000 01000000 0000803f 00000000", ""},
		{"its continuation", "03000000 18000000 0000010000000000 01000000 01000000 0000803f 00000000", ""},
		{"BURST", "03000000 18000000 0100010000000000 00000000 01000000 0000003f 000080be", ""},
		{"READ", "02000000 0c000000 0000010000000000 02000000",
			"82000000 3c000000" + anyNow + "0040010000000000 0100000000000000 0000000000000000" +
				"0000010000000000 00000000 00000000 00000000 0000003f 000080be"},
		{"PROMISE", "04000000 08000000 0000030000000000", ""},
		{"WAIT", "05000000 08000000 0000020000000000",
			"83000000 20000000" + anyNow + "0000030000000000 0100000000000000 0000000000000000"},
		{"BYE", "06000000 04000000 01000000", ""},
	} {
		must(conn.Write(unhex(step.send)))
		want := strings.ReplaceAll(step.want, " ", "")
		answer := make([]byte, len(want)/2)
		must(io.ReadFull(conn, answer))
		got := hex.EncodeToString(answer)
		if i := strings.Index(want, anyNow); i >= 0 {
			got = got[:i] + anyNow + got[i+len(anyNow):]
		}
		if got != want {
			t.Fatalf("%s was answered with\n%s, want\n%s", step.name, got, want)
		}
	}
	if rest := must(io.ReadAll(conn)); len(rest) > 0 {
		t.Errorf("after BYE came %x", rest)
	}
}

func helloFrom(name string) []byte {
	return encode(nil, kindHello, helloHead{magic, version, flagReceives | flagTransmits, 1}, name)
}

// converse feeds bytes to the air's end of a connection, and returns the answer.
func converse(t *testing.T, input []byte) (answer []byte) {
	synctest.Test(t, func(t *testing.T) {
		s := chain("a", "b")
		s.RateHz = 1e5
		a, _, _ := start(t, s, Config{}, "")
		near, far := net.Pipe()
		var both sync.WaitGroup
		both.Go(func() { a.serve(t.Context(), far) })
		both.Go(func() { answer, _ = io.ReadAll(near) })
		_, _ = near.Write(input)
		time.Sleep(10 * time.Millisecond)
		_ = near.Close()
		both.Wait()
		if len(a.ports) > 0 {
			t.Error("the node is still on the air")
		}
		read(t, join(t, a, "", "b", rxOnly), 10)
	})
	return answer
}

var badConversations = map[string][]byte{
	"no message has type":  []byte("GET / HTTP/1.1\r\n\r\n"),
	"length 4294967295":    unhex("03000000 ffffffff"),
	"must be HELLO":        encode(nil, kindWait, timeHead{}, ""),
	"version 2":            encode(nil, kindHello, helloHead{magic, 2, 1, 1}, "a"),
	"antennas, not 9":      encode(nil, kindHello, helloHead{magic, version, 1, 9}, "a"),
	"use one of a, b":      helloFrom("c"),
	"asks for 0 samples":   append(helloFrom("a"), encode(nil, kindRead, readHead{}, "")...),
	"time -1":              append(helloFrom("a"), encode(nil, kindPromise, timeHead{-1}, "")...),
	"BURST has 2 antennas": append(helloFrom("a"), encode(nil, kindBurst, burstHead{Antennas: 2}, "")...),
	"3 bytes are not":      append(helloFrom("a"), encode(nil, kindBurst, burstHead{Antennas: 1}, "abc")...),
	"before the answer":    append(helloFrom("a"), bytes.Repeat(encode(nil, kindWait, timeHead{1e9}, ""), 3)...),
	"message of type 132":  append(helloFrom("a"), encode(nil, kindEnd, nil, "")...),
}

func TestBadMessagesAreExplained(t *testing.T) {
	for want, input := range badConversations {
		if answer := converse(t, input); !bytes.Contains(answer, []byte(want)) {
			t.Errorf("got %q, want %q", answer, want)
		}
	}
}

// FuzzServer checks that no input crashes the air, hangs it, or makes it send a malformed message.
func FuzzServer(f *testing.F) {
	for _, input := range badConversations {
		f.Add(input)
	}
	f.Add(bytes.Join([][]byte{
		helloFrom("a"), encode(nil, kindBurst, burstHead{At: 600, Antennas: 1}, "", []complex64{1, 2}),
		encode(nil, kindRead, readHead{100, 10}, ""), encode(nil, kindWait, timeHead{300}, ""),
		encode(nil, kindPromise, timeHead{5000}, ""), encode(nil, kindBye, flagsHead{1}, ""),
	}, nil))
	f.Fuzz(func(t *testing.T, input []byte) {
		for in := newDecoder(bytes.NewReader(converse(t, input))); ; {
			m, err := in.next()
			if errors.Is(err, io.EOF) {
				return
			}
			if err != nil || m.kind < kindWelcome {
				t.Fatalf("the air sent type %d: %v", m.kind, err)
			}
		}
	})
}

func TestRefusalsSayWhatToDo(t *testing.T) {
	a, address, _ := start(t, chain("a", "b"), Config{Lockstep: true}, socketPath(t))
	join(t, a, address, "a", rxOnly)
	for want, err := range map[string]error{
		"use one of a, b":    second(Dial(t.Context(), address, "c", rxOnly)),
		"leave --rate out":   second(Dial(t.Context(), address, "b", radio.Config{Receive: true, RateHz: 1e6})),
		"leave --freq out":   second(a.Open("b", radio.Config{Receive: true, FreqHz: 1e9})),
		"already on the air": second(a.Open("a", rxOnly)),
		"is not a socket":    second(Listen("socket_test.go")),
		"is in use":          second(Listen(address)),
		"nodes to wait for":  second(New(chain("a"), Config{WaitFor: []string{"b"}})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	nowhere := socketPath(t)
	synctest.Test(t, func(t *testing.T) {
		if _, err := Dial(t.Context(), nowhere, "a", rxOnly); err == nil || !strings.Contains(err.Error(), "start one with") {
			t.Errorf("with no air, got %v", err)
		}
	})
}

func second[T any](_ T, err error) error { return err }

func TestAddresses(t *testing.T) {
	for address, want := range map[string]string{
		"7340": "tcp 127.0.0.1:7340", ":7340": "tcp 127.0.0.1:7340", "tcp://localhost:1": "tcp localhost:1", "[::1]:2": "tcp [::1]:2",
		"air.sock": "unix air.sock", "/run/a:1": "unix /run/a:1", "unix:air": "unix air", "unix:///run/air": "unix /run/air",
		"": " ", "70000": " ", "host:http": " ", "udp://host:1": " ", strings.Repeat("x", 200): " ",
	} {
		if network, target, err := parseAddress(address); network+" "+target != want || (err != nil) != (want == " ") {
			t.Errorf("%q gave %s %s, %v", address, network, target, err)
		}
	}
}

func TestListenReplacesOnlyADeadSocket(t *testing.T) {
	path := socketPath(t)
	dead := must(Listen(path))
	dead.(*net.UnixListener).SetUnlinkOnClose(false)
	check(t, dead.Close())
	check(t, must(Listen(path)).Close())

	check(t, os.WriteFile(path, []byte("notes"), 0o600))
	if _, err := Listen(path); err == nil || string(must(os.ReadFile(path))) != "notes" {
		t.Errorf("over a file, Listen gave %v", err)
	}
}

func TestNodesOutliveARestartOfTheAir(t *testing.T) {
	s, cfg := chain("source", "relay"), Config{Lockstep: true}
	_, address, stop := start(t, s, cfg, socketPath(t))
	source, relay := join(t, nil, address, "source", txOnly), join(t, nil, address, "relay", duplex)
	ctx, cancel := context.WithCancel(t.Context())
	var sender sync.WaitGroup
	defer sender.Wait()
	defer cancel()
	sender.Go(func() {
		var err error
		for at := source.Earliest(); err == nil || errors.Is(err, radio.ErrDropped); at += 5000 {
			err = source.Send(ctx, steady(at, 4000, 1))
		}
		if ctx.Err() == nil {
			t.Errorf("Send: %v", err)
		}
	})
	readSpan(t, relay, 200000, 200001)

	stop()
	eventually(t, "a dropped burst", func() bool {
		return errors.Is(relay.Send(ctx, steady(relay.Earliest(), 1, 1)), radio.ErrDropped)
	})
	if !relay.Stats().Down {
		t.Error("the radio is not down")
	}
	_, _, stop = start(t, s, cfg, address)
	b, _ := read(t, relay, 100)
	if stats := relay.Stats(); !b.Overflow || b.At <= 200000 || stats.Down || stats.Reopens != 1 {
		t.Errorf("resumed with %+v, %+v", b, stats)
	}
	if heard := readSpan(t, relay, b.At+100000, b.At+102000); heard[0] != 1 && heard[1999] != 1 {
		t.Error("the source did not resume")
	}
	check(t, relay.Send(ctx, steady(relay.Earliest(), 1, 1)))

	cancel()
	stop()
	s.RateHz /= 2
	start(t, s, cfg, address)
	if _, err := relay.Read(t.Context(), [][]complex64{make([]complex64, 1)}); err == nil || !strings.Contains(err.Error(), "another rate") {
		t.Errorf("at another rate, Read gave %v", err)
	}
}

func TestReadThatTimedOutLosesNothing(t *testing.T) {
	a, address, _ := start(t, chain("a", "b"), Config{Lockstep: true}, socketPath(t))
	r := join(t, a, address, "a", rxOnly)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := r.Read(ctx, [][]complex64{make([]complex64, 1000)}); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("before the air had started, Read gave %v", err)
	}
	join(t, a, address, "b", rxOnly)
	for next := int64(0); next < 2000; {
		b, _ := read(t, r, 300)
		if b.At != next || b.Overflow {
			t.Fatalf("at %d, read %+v", next, b)
		}
		next += int64(b.N)
	}
}
