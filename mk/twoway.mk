# The two-way link: see docs/network.md.

ACCEPTANCE += twoway
# The cases that would show a fault of the protocol. The others judge the host's speed too.
ACCEPTANCE_FLAGS_twoway ?= ping-fading restarts
DEBIAN_PACKAGES += iperf3 iproute2 iputils-ping tcpdump util-linux

.PHONY: acceptance-twoway twoway-figure twoway-soak

# The script needs root, which a user namespace gives it.
acceptance-twoway: build
	@script='$(ACCEPTANCE_DIR)/twoway.py'; \
	[ -f "$$script" ] || { echo "skipped: $$script is not part of the repository"; exit 0; }; \
	set -x; unshare -rn /usr/bin/python3 "$$script" --bin bin $(ACCEPTANCE_FLAGS_twoway)

twoway-figure:
	$(GO) test ./node -count 1 -timeout 1h -v -run '^TestSweep$$' -sweep '$(CURDIR)/docs/figures/two-way'

twoway-soak:
	$(GO) test ./node -count 1 -timeout 1h -v -run '^TestTwoWaySoak$$' -soak
