# The four public interfaces, against what each release had.
.PHONY: test-compat lint-compat

TEST += test-compat
LINT += lint-compat

lint-compat: $(TOOLS)
	cd tests/compat && $(BIN)/mypy --strict rust_api.py python_api.py

test-compat: $(TOOLS) $(ADEVS) doc
	CARGO_TARGET_DIR=$(CARGO_OUT) SAMBRIDGE_ADEVS_DIR=$(SAMBRIDGE_ADEVS_DIR) \
		$(BIN)/python -m pytest tests/compat
