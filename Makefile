# Each mk/*.mk adds the targets of one subject. It may add, with +=, to LINTS, DEBIAN_PACKAGES,
# RACE_PACKAGES, CI_STEPS and ACCEPTANCE: see docs/install.md.

GO ?= go
# A Debian version starts with a digit, so an untagged commit counts from 0.1.0.
VERSION ?= $(or $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/^v//; s/-/+/; s/-/./g'),0.1.0$(shell git log -1 --format='+git%cd.%h' --date=format:%Y%m%d%H%M 2>/dev/null))
# -w leaves out what only a debugger needs, which is much of the size and of the time to link.
GO_LDFLAGS = -w -X tandem/cmd/internal/cli.version=$(VERSION)
PROGRAMS = tandem tandem-source tandem-relay tandem-destination
PACKAGES ?= ./...
# Those that share memory between goroutines. The detector slows arithmetic tenfold, so not the rest.
RACE_PACKAGES = ./cmd/internal/daemon ./cmd/internal/payload ./cmd/internal/spool ./cmd/internal/dashboard ./cmd/internal/watch ./radio/...

GOLANGCI_VERSION = v2.15.0
TOOLS ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/tandem/tools
GOLANGCI ?= $(TOOLS)/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint

LINTS = lint-go lint-shell
# What the whole test suite and the linters use. Building and running need none of them.
DEBIAN_PACKAGES = \
	chromium \
	dbus \
	iproute2 \
	libfftw3-dev \
	libliquid-dev \
	libsoapysdr-dev \
	libusb-1.0-0-dev \
	python3-jsonschema \
	python3-numpy \
	shellcheck \
	soapysdr-module-hackrf

.PHONY: build test test-race deps lint lint-go lint-shell clean

# One go command links all four; it names them after their folders, and skips those up to date.
build:
	@mkdir -p bin build/cmd
	$(GO) build -buildvcs=false -ldflags '$(GO_LDFLAGS)' -o build/cmd/ $(addprefix ./cmd/,tandem source relay destination)
	@for built in build/cmd/*; do \
		name=$${built##*/}; [ $$name = tandem ] || name=tandem-$$name; \
		cmp -s $$built bin/$$name || cp -f $$built bin/$$name || exit 1; \
	done

test: build
	TANDEM_BIN='$(CURDIR)/bin' $(GO) test $(TESTFLAGS) $(PACKAGES)

# The tests in a browser are slow, and `make test` has run them.
test-race: build
	TANDEM_BIN='$(CURDIR)/bin' $(GO) test -race -short -skip '^Test(DemoPage|DaemonPage|WatchPage|Lesson)$$' $(TESTFLAGS) $(RACE_PACKAGES)
	$(GO) test -race -run Live $(TESTFLAGS) ./node

include $(wildcard mk/*.mk)

deps:
	@missing=$$(for package in $(sort $(DEBIAN_PACKAGES)); do \
		dpkg-query -W -f '$${Status}' $$package 2>/dev/null | grep -q 'ok installed' || echo $$package; \
	done); \
	[ -n "$$missing" ] || { echo "The Debian packages are all installed."; exit 0; }; \
	sudo=; [ "$$(id -u)" = 0 ] || sudo=sudo; \
	set -x; $$sudo apt-get update -qq && \
	$$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $$missing

lint: $(LINTS)

lint-go: $(GOLANGCI)
	$(GO) vet ./...
	$(GOLANGCI) run --allow-serial-runners ./...

lint-shell:
	git grep --no-index --exclude-standard -lzE '^#!.*(/| )(ba)?sh$$' -- ':!*.md' ':!*.go' | xargs -0 shellcheck

$(GOLANGCI):
	GOBIN='$(@D)' $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)

clean:
	rm -rf bin build dist
