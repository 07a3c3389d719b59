#!/bin/sh
# Runs a scenario with its hosts spread over the job's nodes. The arguments are those of `run`:
#
#     sbatch examples/slurm/run.sbatch examples/demo/scenario.toml --trace demo.jsonl
#
# `sambridge` has to be on the PATH, and it and the scenario's files at the same paths on every
# node. Options before the script's name, as in `sbatch --nodes=8 ...`, win over those below.
#SBATCH --job-name=sambridge
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=2
#SBATCH --time=10
#SBATCH --output=sambridge-%j.out

exec sambridge run --slurm "$@"
