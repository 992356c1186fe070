# Checks of the recording formats that take too long for `make test`.

FUZZTIME ?= 2m
RECORDING_FUZZERS = FuzzFirstBytes wav/FuzzWAV sigmf/FuzzSigMF sigmf/FuzzArchive npy/FuzzNumPy sdriq/FuzzSDRIQ gnuradio/FuzzMetaSink
RACE_PACKAGES += ./internal/recording/... ./cmd/internal/recorder
ACCEPTANCE += files
DEBIAN_PACKAGES += gnuradio

.PHONY: fuzz-recordings check-long-recording

fuzz-recordings:
	for target in $(addprefix internal/recording/,$(RECORDING_FUZZERS)) cmd/internal/transfer/FuzzReceiver; do \
		$(GO) test ./$${target%/*} -run '^$$' -fuzz $${target##*/} \
			-fuzztime $(FUZZTIME) -fuzzminimizetime 10x || exit 1; \
	done

check-long-recording: build
	TANDEM_BIN='$(CURDIR)/bin' $(GO) test ./cmd/internal/e2e -v -count 1 -run TestALongRecordingStreams -recording-bytes 5000000000
