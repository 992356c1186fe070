package ber

import (
	"reflect"
	"strings"
	"testing"
)

func TestASpreadsheetsCSVReadsLikeOurs(t *testing.T) {
	const header = "scheme,variant,snr_db,ber,rel_ci95,upper95,status,bits,errors,draws,bad_draws,squared_errors,precision,seeds\r\n"
	row := func(bits, seed string) string {
		return "tr-ofdm,,5,0.004,0.1,0.005,ok," + bits + ",300,64,50,2000,0.1," + seed + "\r\n"
	}
	want, err := ReadCSV(strings.NewReader(header + row("65536", "7")))
	if err != nil {
		t.Fatal(err)
	}
	european := strings.NewReplacer(",", ";", ".", ",")
	for _, text := range []string{
		header + row("65536.0", "7.0"),
		header + row("6.5536E+04", "7"),
		"sep=,\r\n" + header + row("65536.000", "7"),
		"\ufeffSEP=;\r\n" + european.Replace(header+row("65536.00", "7.00")),
		"\"sep=|\"\r\n" + strings.ReplaceAll(header+row("65536", "7"), ",", "|"),
	} {
		if got, err := ReadCSV(strings.NewReader(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q reads as %v, %v", text, got, err)
		}
	}
	for _, text := range []string{row("65536.5", "7"), row("650.000", "7"), row("1e30", "7"), row("65536", "1.23457E+15")} {
		if _, err := ReadCSV(strings.NewReader(header + text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
