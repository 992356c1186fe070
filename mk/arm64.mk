# A package for another architecture, such as a Raspberry Pi's, and its tests under qemu-user.

CI_STEPS += arm64
DEBIAN_PACKAGES += qemu-user $(if $(filter arm64,$(HOST_ARCH)),,gcc-aarch64-linux-gnu libc6-dev-arm64-cross)

HOST_ARCH = $(shell $(GO) env GOHOSTARCH)
ARCH ?= $(HOST_ARCH)
# The kernel's names serve too.
target_arch = $(patsubst aarch64,arm64,$(patsubst x86_64,amd64,$(ARCH)))
foreign = $(filter-out $(HOST_ARCH),$(target_arch))
triplet_arm64 = aarch64-linux-gnu
triplet_amd64 = x86_64-linux-gnu
# Radios need cgo, which Go turns off for another architecture unless it is given a compiler.
cross_go = CGO_ENABLED=1 GOARCH=$(1) CC=$(triplet_$(1))-gcc $(GO)
QEMU_ARM64 = qemu-aarch64 -L /usr/$(triplet_arm64)

.PHONY: build-foreign test-arm64 ci-arm64

ifneq ($(foreign),)
install: build-foreign
endif

build-foreign:
	@[ -n "$(triplet_$(foreign))" ] || { echo "ARCH=$(ARCH) is not known: give arm64 or amd64" >&2; exit 2; }
	@command -v $(triplet_$(foreign))-gcc >/dev/null || { \
		echo "ARCH=$(ARCH) needs the Debian packages gcc-$(subst _,-,$(triplet_$(foreign))) and libc6-dev-$(foreign)-cross" >&2; exit 2; }
	@mkdir -p build/$(foreign)/cmd build/$(foreign)/bin
	$(call cross_go,$(foreign)) build -buildvcs=false -ldflags '$(GO_LDFLAGS)' -o build/$(foreign)/cmd/ \
		$(addprefix ./cmd/,tandem source relay destination)
	@cd build/$(foreign) && for program in $(PROGRAMS); do cp -f cmd/$${program#tandem-} bin/$$program || exit 1; done

test-arm64:
	$(call cross_go,arm64) test -vet=off -exec '$(QEMU_ARM64)' -short $(TESTFLAGS) $(addprefix ./,$(KERNEL_PACKAGES))
	$(call cross_go,arm64) test -vet=off -exec '$(QEMU_ARM64)' -run Golden $(TESTFLAGS) ./node

ci-arm64: test-arm64
	$(MAKE) deb ARCH=arm64
	packaging/check-foreign dist/tandem_$(VERSION)_arm64.deb $(QEMU_ARM64)
	CGO_ENABLED=0 $(GO) build ./radio/...
