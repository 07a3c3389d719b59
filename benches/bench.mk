# The benchmarks and their peers. Everything that they make lies in build/bench.
.PHONY: bench bench-report bench-docs lint-benches

LINT += lint-benches

BENCH := build/bench
BENCH_CXX = $(CXX) -std=c++17 -Wall -Wextra -Werror
BENCH_ADEVS := $(CURDIR)/build/adevs/include
BENCH_REPORT := PYTHONPATH=benches $(PYTHON) -m report
HAVE_OMNIORB := $(shell command -v omniidl >/dev/null && pkg-config --exists omniORB4 && echo yes)

BENCH_RUN := cargo bench --package sambridge-benches --bench all --
RUNS ?= 3
BENCH_PEERS := adevs|helics|mosaik$(if $(HAVE_OMNIORB),|omniorb)

# `make bench ONLY=regex` measures the cases whose names match. A peer that cannot be installed does
# not stop the rest: the report lists it as not measured. Each of the RUNS is a new process.
bench:
	mkdir -p $(BENCH) && $(BENCH_RUN) --list '$(value ONLY)' >$(BENCH)/cases.txt
	! grep -qE 'exchange/sambridge|python/|sweeps/' $(BENCH)/cases.txt || $(MAKE) --no-print-directory build-python
	-! grep -q /java- $(BENCH)/cases.txt || $(MAKE) --no-print-directory build-java
	-grep -oE '$(BENCH_PEERS)' $(BENCH)/cases.txt | sort -u | sed 's|^|$(BENCH)/|' | \
		xargs -r $(MAKE) --no-print-directory --silent --keep-going
	rm -rf $(BENCH)/runs && mkdir $(BENCH)/runs
	for run in $$(seq $(RUNS)); do \
		$(BENCH_RUN) '$(value ONLY)' && mv $(BENCH)/results.json $(BENCH)/runs/$$run.json || exit; \
	done
	$(BENCH_REPORT)

bench-report:
	$(BENCH_REPORT)

# Puts the last runs' figures into docs/performance.md.
bench-docs:
	$(BENCH_REPORT) --docs

# Each has a folder of its own, so that the project's environment stays as CI has it.
$(BENCH)/helics $(BENCH)/mosaik: $(BENCH)/%: benches/peers/requirements-%.txt | $(TOOLS)
	rm -rf $@ $@.partial
	$(BIN)/python -m pip install --quiet --requirement $< --target $@.partial
	mv $@.partial $@

$(BENCH)/adevs-phold: benches/peers/adevs_phold.cpp $(BENCH_ADEVS)
	mkdir -p $(@D) && rm -f $@
	$(BENCH_CXX) -O3 -DNDEBUG -fopenmp -isystem $(BENCH_ADEVS) $< -o $@

$(BENCH)/adevs: benches/peers/adevs.cpp $(BENCH_ADEVS) | $(BENCH)/adevs-phold
	mkdir -p $(@D) && rm -f $@
	$(BENCH_CXX) -O3 -DNDEBUG -isystem $(BENCH_ADEVS) $< -o $@

$(BENCH)/idl/abstract_modelSK.cc: benches/peers/abstract_model.idl
	mkdir -p $(@D)
	omniidl -bcxx -C$(@D) $<

# omniidl's code is not ours to hold to our warnings.
$(BENCH)/idl/stubs.o: $(BENCH)/idl/abstract_modelSK.cc
	$(CXX) -std=c++17 -O3 $$(pkg-config --cflags omniORB4) -c $< -o $@

$(BENCH)/omniorb: benches/peers/omniorb.cpp $(BENCH)/idl/stubs.o
	rm -f $@
	$(BENCH_CXX) -O3 -isystem $(BENCH)/idl $^ $$(pkg-config --cflags --libs omniORB4) -pthread -o $@

lint-benches: $(TOOLS) $(VENV)/.cpp-test-tools $(BENCH_ADEVS) $(if $(HAVE_OMNIORB),$(BENCH)/omniorb)
	$(BIN)/mypy --config-file benches/mypy.ini
	$(BIN)/clang-format --style=file:bindings/cpp/.clang-format --dry-run --Werror benches/peers/*.cpp
	$(BENCH_CXX) -fsyntax-only -fopenmp -isystem $(BENCH_ADEVS) benches/peers/adevs*.cpp
