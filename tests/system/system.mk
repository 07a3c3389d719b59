# Runs across machines, which are network namespaces here, with a real Slurm, sshd and mpirun.
.PHONY: test-cluster lint-cluster cluster-packages delay-packages

SYSTEM += test-cluster
LINT += lint-cluster

SYSTEM_TOOLS := $(VENV)/.system-tools

$(SYSTEM_TOOLS): tests/system/requirements.txt $(TOOLS)
	$(BIN)/python -m pip install --quiet --requirement $<
	touch $@

delay-packages:
	sh tests/system/install.sh iproute2 vde-switch vde-wirefilter

cluster-packages: delay-packages
	sh tests/system/install.sh slurmctld slurmd slurm-client munge openmpi-bin openssh-client \
		openssh-server valgrind

lint-cluster: $(TOOLS)
	cd tests/system && $(BIN)/mypy --strict network.py wiretap.py caller.py ../../benches/cluster/*.py

# The PATH has the `sambridge` for the sbatch example, and the Python for the demo's host.
test-cluster: cluster-packages $(SYSTEM_TOOLS) dev-cpp dev-python
	cargo build --locked --workspace --bins --examples
	PATH="$(CARGO_OUT)/debug:$(BIN):$$PATH" SAMBRIDGE_BIN=$(CARGO_OUT)/debug \
		$(BIN)/python -m pytest tests/system

include benches/cluster/cluster.mk
