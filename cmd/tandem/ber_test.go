package main

import (
	"bufio"
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"tandem/internal/testenv"
)

func berProcess(t *testing.T, dir, args string) *exec.Cmd {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), filepath.Join(testenv.Bin(t), "tandem"), strings.Fields("ber "+args)...)
	cmd.Dir = dir
	return cmd
}

func berStdout(t *testing.T, dir, args string) string {
	t.Helper()
	out, err := berProcess(t, dir, args).Output()
	if err != nil {
		t.Fatalf("tandem ber %s: %v", args, err)
	}
	return string(out)
}

func berColumn(t *testing.T, text, name string) (values []float64) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || len(rows) == 0 || !slices.Contains(rows[0], name) {
		t.Fatalf("no column %s in %q: %v", name, text, err)
	}
	for _, row := range rows[1:] {
		v, err := strconv.ParseFloat(row[slices.Index(rows[0], name)], 64)
		if err != nil {
			t.Fatal(err)
		}
		values = append(values, v)
	}
	return values
}

func TestBERSharesASweepBetweenSeeds(t *testing.T) {
	dir := t.TempDir()
	const run = "--scheme otp-df --relays 3 --mod qpsk --fading static --snr -5,5 --precision 0.1 "
	first := berStdout(t, dir, run+"--csv -")
	if got := berColumn(t, first, "snr_db"); !slices.Equal(got, []float64{-5, 5}) || slices.Max(berColumn(t, first, "rel_ci95")) > 0.1 {
		t.Fatalf("unexpected points:\n%s", first)
	}
	if table := berStdout(t, dir, run+"--workers 3 --csv 1.csv"); !strings.Contains(table, "otp-df mod=qpsk relays=3 fading=static") {
		t.Errorf("the table does not name the curve:\n%s", table)
	}
	if saved, _ := os.ReadFile(filepath.Join(dir, "1.csv")); string(saved) != first {
		t.Errorf("three workers wrote\n%s, want\n%s", saved, first)
	}
	berStdout(t, dir, run+"--seed 2 --csv 2.csv")
	second := berStdout(t, dir, "--merge 2.csv --csv -")
	merged := berStdout(t, dir, "--merge 1.csv 2.csv --csv - --plot both.svg")
	if got, want := berColumn(t, merged, "errors")[1], berColumn(t, first, "errors")[1]+berColumn(t, second, "errors")[1]; got != want {
		t.Errorf("%g errors after merging, want %g", got, want)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 3 {
		t.Errorf("want two CSV files and a plot, got %v", entries)
	}
}

func TestBERKeepsFinishedPointsOnInterrupt(t *testing.T) {
	dir := t.TempDir()
	cmd := berProcess(t, dir, "--scheme alamouti-2x2 --snr 0,60 --max-bits 1e15 --csv - --plot kept.png")
	var stdout strings.Builder
	cmd.Stdout = &stdout
	log, err := cmd.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if strings.Contains(lines.Text(), "point finished") {
			if err := cmd.Process.Signal(os.Interrupt); err != nil {
				t.Error(err)
			}
		}
	}
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != exitInterrupted {
		t.Errorf("ended with %v", err)
	}
	if got := berColumn(t, stdout.String(), "snr_db"); !slices.Equal(got, []float64{0}) {
		t.Errorf("kept %v", got)
	}
	if _, err := os.Stat(filepath.Join(dir, "kept.png")); err != nil {
		t.Error(err)
	}
}

func TestBERRefusesBeforeSimulating(t *testing.T) {
	dir := t.TempDir()
	const endless = "--scheme alamouti-2x2 --snr 60 --max-bits 1e15 "
	for args, want := range map[string]string{
		"":                                   "--scheme is needed",
		"--scheme ot-af --delay 2":           "no second relay",
		"--scheme otp-df --relays 0":         "--scheme direct",
		"--scheme direct --snr 5, 15":        "commas alone",
		"--scheme direct --snr 9:1:0":        "never reaches",
		"--scheme direct --precision 5":      "0.05 for 5%",
		"--scheme direct --precision 0":      "never end",
		"--scheme direct --max-bits NaN":     "--max-bits must",
		"--merge":                            "needs the CSV files",
		"--merge a.csv --seed 3":             "simulates nothing",
		"--merge absent.csv":                 "absent.csv",
		endless + "--plot a.pdf":             ".png or .svg",
		endless + "--csv absent/a.csv":       "cannot write",
		endless + "--csv .":                  "is a folder",
		endless + "--csv a.png --plot a.png": "its own file",
	} {
		if out, err := berProcess(t, dir, args).CombinedOutput(); err == nil || !strings.Contains(string(out), want) {
			t.Errorf("%q: %v, %q; want a failure with %q", args, err, out, want)
		}
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 0 {
		t.Errorf("left %v", entries)
	}
}

func TestBERFullChainMergesAndGivesTheLoss(t *testing.T) {
	dir := t.TempDir()
	const run = "--full-chain --known-channels --scheme direct --fec 3/4 --frame-bytes 10 --snr 10,24 --precision 0.5 "
	first := berStdout(t, dir, run+"--csv -")
	berStdout(t, dir, run+"--workers 3 --csv 1.csv")
	if saved, _ := os.ReadFile(filepath.Join(dir, "1.csv")); string(saved) != first {
		t.Errorf("three workers wrote\n%s, want\n%s", saved, first)
	}
	fer, bitRates := berColumn(t, first, "fer"), berColumn(t, first, "ber")
	for i, interval := range berColumn(t, first, "fer_rel_ci95") {
		if !(bitRates[i] > 0 && bitRates[i] < fer[i] && interval <= 0.5) {
			t.Errorf("row %d is implausible:\n%s", i+1, first)
		}
	}
	berStdout(t, dir, run+"--seed 2 --snr 10 --max-frames 64 --csv 2.csv")
	table := berStdout(t, dir, "--merge 1.csv 2.csv --csv all.csv --plot all.svg")
	for _, want := range []string{"direct fec=3/4 frame-bytes=10: Total power", "Airtime: 1888 samples", "Loss from known channels"} {
		if !strings.Contains(table, want) {
			t.Errorf("the table lacks %q:\n%s", want, table)
		}
	}
	merged, _ := os.ReadFile(filepath.Join(dir, "all.csv"))
	frames, bits := berColumn(t, string(merged), "frames")[0], berColumn(t, string(merged), "bits")[0]
	if frames != berColumn(t, first, "frames")[0]+64 || bits != 80*frames {
		t.Errorf("the merge did not add 64 frames of 80 bits:\n%s", merged)
	}
	for args, want := range map[string]string{
		"--scheme direct --fec none": "add --full-chain", "--full-chain --scheme direct --frame-bytes 0": "at least 1",
		"--full-chain --scheme otp-df --as-printed": "repaired", "--full-chain --scheme direct --max-frames=-1": "--max-frames",
	} {
		if out, err := berProcess(t, dir, args).CombinedOutput(); err == nil || !strings.Contains(string(out), want) {
			t.Errorf("%s: %v, %s; want a refusal with %q", args, err, out, want)
		}
	}
}
