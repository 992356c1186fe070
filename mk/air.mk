SOAK_FRAMES ?= 100000
REALTIME ?= 5m
FUZZTIME ?= 2m
NETWORK_TEST = TANDEM_BIN='$(CURDIR)/bin' $(GO) test ./cmd/internal/e2e/network -count 1 -timeout 0 -v

.PHONY: soak realtime fuzz-air

soak: build
	$(NETWORK_TEST) -run '^TestSoak' -soak $(SOAK_FRAMES)

realtime: build
	$(NETWORK_TEST) -run '^TestRealTime$$' -realtime $(REALTIME)

fuzz-air:
	$(GO) test ./radio/air -run '^$$' -fuzz '^FuzzServer$$' -fuzztime $(FUZZTIME) -parallel 1
