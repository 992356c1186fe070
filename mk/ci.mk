# The steps of .ci/run, and the acceptance scripts. Other files add to these lists, before or after
# this one is read, so the lists are expanded only in recipes.

CI_STEPS += radios noasm race package
ACCEPTANCE += chain compat
ACCEPTANCE_DIR ?= ../shared/acceptance
DEBIAN_PACKAGES += git python3-numpy python3-scipy

.PHONY: list-ci-steps acceptance $(addprefix ci-,deps build test acceptance radios noasm race package lint)

list-ci-steps:
	@echo deps build test acceptance $(CI_STEPS) lint

# Downloading leaves the cores free to compile.
ci-deps:
	$(MAKE) --jobs 2 deps build

ci-build: build
	$(GO) build ./...

ci-test: test
ci-acceptance: acceptance
ci-radios: test-radios
ci-noasm: test-noasm
ci-race: test-race
ci-package: test-package

ci-lint:
	$(MAKE) --keep-going lint

acceptance:
	@$(MAKE) --no-print-directory --keep-going $(ACCEPTANCE:%=acceptance-%)

# Debian's own Python is the one that sees the packages of `make deps`.
acceptance-%: build
	@script='$(ACCEPTANCE_DIR)/$*.py'; \
	[ -f "$$script" ] || { echo "skipped: $$script is not part of the repository"; exit 0; }; \
	set -x; /usr/bin/python3 "$$script" --bin bin $(ACCEPTANCE_FLAGS_$*)
