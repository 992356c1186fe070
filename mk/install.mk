PREFIX ?= /usr/local
DESTDIR ?=
installed = $(DESTDIR)$(PREFIX)
units = $(notdir $(wildcard packaging/systemd/*.service))
completions = $(installed)/share/bash-completion/completions
manual = $(installed)/share/doc/tandem

DEBIAN_PACKAGES += systemd

.PHONY: install uninstall deb test-package

# The completion scripts come from this host's programs, whatever the architecture installed.
install: build
	install -d "$(installed)/bin" "$(installed)/lib/systemd/system" "$(completions)" "$(manual)/examples"
	install -m 755 $(addprefix $(if $(foreign),build/$(foreign)/)bin/,$(PROGRAMS)) "$(installed)/bin"
	@set -e; umask 022; \
	for unit in $(units); do \
		sed "s|@PREFIX@|$(PREFIX)|" packaging/systemd/$$unit >"$(installed)/lib/systemd/system/$$unit"; \
	done; \
	for program in $(PROGRAMS); do bin/$$program --completion bash >"$(completions)/$$program"; done; \
	cp -R $(wildcard README.md) docs "$(manual)"; \
	GO='$(GO)' packaging/third-party-notices >"$(manual)/third-party-notices.txt"
	install -m 644 packaging/examples/*.toml "$(manual)/examples"
	for kind in plans scenarios; do install -D -m 644 -t "$(manual)/examples/$$kind" examples/$$kind/*.toml || exit 1; done

uninstall:
	rm -f $(foreach program,$(PROGRAMS),"$(installed)/bin/$(program)" "$(completions)/$(program)")
	rm -f $(foreach unit,$(units),"$(installed)/lib/systemd/system/$(unit)")
	rm -rf "$(manual)"

deb:
	rm -rf build/deb
	$(MAKE) install PREFIX=/usr DESTDIR=build/deb
	packaging/debian/pack build/deb '$(VERSION)' $(foreign)

test-package: deb
	packaging/check dist/tandem_$(VERSION)_$$(dpkg --print-architecture).deb
