# The service, with real runs. Its console is tested with the report, and its jobs with Slurm.
.PHONY: test-service

TEST += test-service

test-service: $(TOOLS) dev-cpp dev-python
	cargo build --locked --workspace --bins --examples
	PATH="$(BIN):$$PATH" SAMBRIDGE_BIN=$(CARGO_OUT)/debug $(BIN)/python -m pytest --numprocesses=3 tests/service
