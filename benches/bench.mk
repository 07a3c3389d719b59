.PHONY: bench

# `make bench ONLY=regex` measures the cases whose names match.
bench:
	cargo bench --package sambridge-benches --bench all -- '$(ONLY)'
