# The Rust packages as users get them. The Python and C++ ones are tested with their bindings.
.PHONY: test-packages

SLOW += test-packages

test-packages: $(TOOLS)
	CARGO_TARGET_DIR=$(CARGO_OUT) $(BIN)/python -m pytest tests/packages

# Before a release: packs the published crates, and builds each from its package.
.PHONY: package
package:
	cargo package --locked $(addprefix --package sambridge,-core -adapters -proto -rpc) --package sambridge
