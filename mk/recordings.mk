# Checks of the recording formats that take too long for `make test`.

FUZZTIME ?= 2m

.PHONY: fuzz-recordings check-long-recording

fuzz-recordings:
	for target in FuzzWAV FuzzSigMF FuzzArchive; do \
		$(GO) test ./internal/recording -run '^$$' -fuzz $$target -fuzztime $(FUZZTIME) -fuzzminimizetime 10x || exit 1; \
	done

check-long-recording: build
	TANDEM_BIN='$(CURDIR)/bin' $(GO) test ./cmd/internal/e2e -v -count 1 -run TestALongRecordingStreams -recording-bytes 5000000000
