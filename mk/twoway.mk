# The two-way link: see docs/network.md.

ACCEPTANCE += twoway
# The cases that would show a fault of the protocol. The others judge the host's speed too.
ACCEPTANCE_FLAGS_twoway ?= ping-fading restarts
DEBIAN_PACKAGES += iperf3 iproute2 iputils-ping tcpdump util-linux

.PHONY: acceptance-twoway twoway-figure twoway-soak

# The script needs root, which a user namespace gives it. It times by the wall clock, so a failure
# counts only if the host then keeps real time and the script fails again. On any host,
# node/twoway_ping_test.go holds the link to the same in the air's own time.
acceptance-twoway: build
	@script='$(ACCEPTANCE_DIR)/twoway.py'; \
	[ -f "$$script" ] || { echo "skipped: $$script is not part of the repository"; exit 0; }; \
	cases() { (set -x; unshare -rn /usr/bin/python3 "$$script" --bin bin $(ACCEPTANCE_FLAGS_twoway)); }; \
	cases && exit 0; \
	bin/tandem link --time 3s | grep 'did not keep real time' && { echo "skipped: this host is too slow for $$script"; exit 0; }; \
	cases

twoway-figure:
	$(GO) test ./node -count 1 -timeout 1h -v -run '^TestSweep$$' -sweep '$(CURDIR)/docs/figures/two-way'

twoway-soak:
	$(GO) test ./node -count 1 -timeout 1h -v -run '^TestTwoWaySoak$$' -soak
