# `make fuzz` runs the coverage-guided fuzzer. `make test` has seeded tests of the same decoders.
.PHONY: fuzz lint-fuzz

SLOW += lint-fuzz

FUZZ_SECONDS ?= 120
COVERAGE := level=4 inline-8bit-counters pc-table trace-compares

lint-fuzz:
	cargo clippy --locked --workspace --example fuzz --features harness -- -D warnings

# Naming the target keeps the instrumentation out of build scripts. A forged length reserves up to
# a frame's limit of address space, and touches none of it.
fuzz:
	mkdir -p build/fuzz/corpus
	RUSTFLAGS="-Copt-level=1 -Cpasses=sancov-module $(COVERAGE:%=-Cllvm-args=-sanitizer-coverage-%)" \
		cargo run --package sambridge-fuzz --example fuzz --features engine --target host-tuple -- \
		build/fuzz/corpus -artifact_prefix=build/fuzz/ -max_total_time=$(FUZZ_SECONDS) -timeout=10 \
		-len_control=0 -max_len=256
