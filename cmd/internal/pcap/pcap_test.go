package pcap

import (
	"bytes"
	"encoding/hex"
	"os/exec"
	"slices"
	"testing"
	"time"

	"tandem/internal/testenv"
)

func TestTcpdumpReadsBothKindsOfIP(t *testing.T) {
	_, missing := exec.LookPath("tcpdump")
	testenv.Need(t, missing == nil, "tcpdump")
	var file bytes.Buffer
	w, err := NewWriter(&file)
	if err != nil {
		t.Fatal(err)
	}
	for i, text := range []string{
		"4500001c00010000400166440a4d00010a4d0002" + "0800f7f500070003",
		"6000000000083a40" + "fd000000000000000000000000000002" + "fd000000000000000000000000000001" + "810084ae00070003",
	} {
		packet, _ := hex.DecodeString(text)
		if err := w.WritePacket(time.Unix(1700000000+int64(i), 123456789), packet); err != nil {
			t.Fatal(err)
		}
	}
	read := exec.Command("tcpdump", "-n", "-tt", "-r", "-")
	read.Stdin = &file
	got, err := read.Output()
	const want = "1700000000.123456 IP 10.77.0.1 > 10.77.0.2: ICMP echo request, id 7, seq 3, length 8\n" +
		"1700000001.123456 IP6 fd00::2 > fd00::1: ICMP6, echo reply, id 7, seq 3, length 8\n"
	if string(got) != want || err != nil {
		t.Errorf("tcpdump said %q, %v", got, err)
	}
}

type writeSizes []int

func (s *writeSizes) Write(p []byte) (int, error) {
	*s = append(*s, len(p))
	return len(p), nil
}

func TestEachPacketIsOneWrite(t *testing.T) {
	var sizes writeSizes
	w, err := NewWriter(&sizes)
	for _, length := range []int{65535, 20} {
		if err == nil {
			err = w.WritePacket(time.Unix(1, 0), make([]byte, length))
		}
	}
	if want := []int{24, 16 + 65535, 16 + 20}; !slices.Equal(sizes, want) || err != nil {
		t.Errorf("the writes had %v bytes, and not %v: %v", sizes, want, err)
	}
}
