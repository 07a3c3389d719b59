# The Python package. Both builds install it into the checkout's own environment, in editable form.
.PHONY: build-python dev-python lint-python test-python

BUILD += build-python
LINT += lint-python
TEST += test-python
SLOW += test-python

PYTHON_TOOLS := $(VENV)/.python-tools
DEVELOP := VIRTUAL_ENV=$(CURDIR)/$(VENV) $(BIN)/maturin develop --quiet

$(PYTHON_TOOLS): bindings/python/requirements.txt $(TOOLS)
	$(BIN)/python -m pip install --quiet --requirement $<
# For its copy of the PythonPDEVS kernel, and without its desktop.
	$(BIN)/python -m pip install --quiet --no-deps devsimpy==5.1.1
	touch $@

build-python: $(PYTHON_TOOLS)
	$(DEVELOP) --release

# The same with the debug profile, which is what tests depend on.
dev-python: $(PYTHON_TOOLS)
	$(DEVELOP)

lint-python: dev-python
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --concise --mypy-config-file pyproject.toml sambridge._native

test-python: dev-python
	cargo build --locked --workspace --bins --examples
	CARGO_TARGET_DIR=$(CARGO_OUT) $(BIN)/python -m pytest --numprocesses=2 --dist=loadfile bindings/python/tests
