# Real radios, as far as they can be tested without one: see docs/radios.md.

LINTS += lint-standins
RACE_PACKAGES += ./cmd/internal/driverhost
# The libraries are for modules that the tests unpack. libuhd-dev brings in libuhd, whose name has its version.
DEBIAN_PACKAGES += cppcheck g++ libavahi-client3 libuhd-dev

.PHONY: test-radios lint-standins

test-radios: build
	TANDEM_BIN='$(CURDIR)/bin' $(GO) test -tags radios -count=1 $(TESTFLAGS) ./hwtest/network

C_WARNINGS = -fsyntax-only -Wall -Wextra -Wshadow -Werror

# The stand-in libusb must take arguments that it has no use for.
lint-standins:
	$(GO) vet -tags radios ./hwtest/network
	$(CXX) -std=c++17 $(C_WARNINGS) hwtest/standin/src/module.cpp hwtest/standin/src/usb/libusb.cpp
	$(CC) $(C_WARNINGS) -Wno-unused-parameter hwtest/standin/src/usb.c
	CGO_CFLAGS='-O2 -Wall -Werror' $(GO) build ./radio/soapy/internal/capi
	cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability \
		hwtest/standin/src/module.cpp hwtest/standin/src/usb/libusb.cpp hwtest/standin/src/usb.c radio/soapy/internal/capi/shim.c
