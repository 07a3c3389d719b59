# Everything is installed inside the checkout: cargo's output in target/, Python's tools in .venv/,
# and the rest in build/.
PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
TOOLS := $(VENV)/.tools
# Python compiles the few modules that are used, once.
export PIP_COMPILE = 0
unexport PYTHONDONTWRITEBYTECODE
CARGO_OUT := $(abspath $(or $(CARGO_TARGET_DIR),target))

.DEFAULT_GOAL := build
.NOTPARALLEL:
.PHONY: build test test-system lint clean build-rust lint-rust lint-ruff test-rust test-cli
.PHONY: test-slow lint-features test-one-core doc

# Each part adds its targets to these.
BUILD := build-rust
LINT := lint-rust doc lint-ruff
TEST := test-rust
SLOW := lint-features test-one-core
SYSTEM :=
include $(sort $(wildcard bindings/*/*.mk benches/*.mk tests/*/*.mk))

build: $(BUILD)
lint: $(LINT)
test test-slow test-system: export SAMBRIDGE_WERROR = 1
test: export PYTEST_ADDOPTS = -m "not slow"
test: lint $(TEST) test-cli
# A make of its own, since some of these targets have their other half in `test`.
test-slow:
	PYTEST_ADDOPTS="-m slow" $(MAKE) --no-print-directory test-cli $(SLOW)
# All but the first need root, and install Debian packages.
test-system: test-slow $(SYSTEM)

$(TOOLS): requirements-dev.txt
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --requirement $<
	touch $@

build-rust:
	cargo build --release --features service

lint-rust:
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings

doc:
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --workspace --no-deps

lint-features:
	cargo clippy --locked --package sambridge --no-default-features -- -D warnings
	cargo clippy --locked --package sambridge --no-default-features --features remote -- -D warnings
	cargo clippy --locked --package sambridge --no-default-features --features report -- -D warnings
	cargo clippy --locked --package sambridge -- -D warnings
	cargo tree --locked --package sambridge --no-default-features --edges no-dev >$(CARGO_OUT)/lean.txt
	! grep -E "tonic|tokio" $(CARGO_OUT)/lean.txt

lint-ruff: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

test-rust:
	cargo test --locked --workspace

# All processes share one core.
test-one-core:
	taskset -c $$(taskset -cp $$$$ | grep -o '[0-9]*$$') \
		cargo test --locked --workspace --test bridge placement

# The command as users run it, with real processes. Most of these tests wait, so three share the cores.
test-cli: $(TOOLS) dev-python $(CPP_BUILD)/debug/tests/cli/faulty
	cargo build --locked --workspace --bins --examples
	SAMBRIDGE_BIN=$(CARGO_OUT)/debug $(BIN)/python -m pytest --numprocesses=3 tests/cli

clean:
	rm -rf $(VENV) build target
