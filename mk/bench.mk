# Speed: the generated assembly, the tests without it, and the benchmarks.

KERNEL_PACKAGES = dsp frame/internal/conv internal/block
KERNEL_FILES = kernels_amd64.s kernels_amd64.go kernels_other.go
NOASM_PACKAGES ?= ./dsp/... ./frame/... ./internal/block ./sync/... ./scheme/... ./node/...

# A recording of 16-bit I, Q pairs for one more row of the idle search.
INTERFERENCE ?= $(wildcard ../shared/iq-samples/wifi-11n_20000k.sc16)
# NOASM=1 hides AVX2 from the programs, which then fall back as on a CPU without it.
BENCH_ENV = $(if $(filter-out 0,$(NOASM)),GODEBUG=cpu.avx2=off)

LINTS += check-generated lint-asmgen lint-c

.PHONY: generate build-generated check-generated lint-asmgen lint-c test-noasm bench bench-go

# The generator's command line goes into its output, so every path here is relative.
build-generated:
	@for package in $(KERNEL_PACKAGES); do \
		name=$${package##*/}; out=../../../build/generated/$$name; mkdir -p build/generated/$$name; \
		$(GO) -C dsp/internal/asmgen run . -kernels $$name -pkg $$name -out $$out/kernels_amd64.s \
			-stubs $$out/kernels_amd64.go -fallbacks $$out/kernels_other.go || exit 1; \
	done

generate: build-generated
	@for package in $(KERNEL_PACKAGES); do for file in $(KERNEL_FILES); do \
		cp build/generated/$${package##*/}/$$file $$package/ || exit 1; \
	done; done

check-generated: build-generated
	@for package in $(KERNEL_PACKAGES); do for file in $(KERNEL_FILES); do \
		cmp -s build/generated/$${package##*/}/$$file $$package/$$file || \
			{ echo "$$package/$$file is stale: run make generate" >&2; exit 1; }; \
	done; done

lint-asmgen: $(GOLANGCI)
	cd dsp/internal/asmgen && $(GOLANGCI) run --allow-serial-runners ./...

lint-c:
	$(CC) -std=c11 -Wall -Wextra -Wpedantic -Wconversion -Werror -fsyntax-only bench/peer/liquid.c

test-noasm:
	$(GO) test -tags noasm $(TESTFLAGS) $(NOASM_PACKAGES)

bench: build
	$(GO) build -o build/bench ./bench
	$(BENCH_ENV) build/bench $(if $(INTERFERENCE),--interference '$(INTERFERENCE)') $(BENCHFLAGS)

bench-go:
	$(BENCH_ENV) $(GO) test -p 1 -run '^$$' -bench . -benchmem -benchtime 200ms $(NOASM_PACKAGES) ./bench
