#!/bin/sh
# Runs a scenario with its hosts spread over the job's nodes. The arguments are those of `run`:
#
#     sbatch examples/slurm/run.sbatch examples/demo/scenario.toml --trace demo.jsonl
#
# `sambridge` has to be on the PATH, and it and the scenario's files at the same paths on every
# node. Options before the script's name, as in `sbatch --nodes=8 ...`, win over those below.
#
# Two minutes before its time limit, the job saves its run and requeues itself, and then goes on.
#SBATCH --job-name=sambridge
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=2
#SBATCH --time=10
#SBATCH --output=sambridge-%j.out
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@120

saved=sambridge-$SLURM_JOB_ID.checkpoints
trap 'warned=yes; kill -TERM $run' USR1
sambridge run --slurm --checkpoint "$saved" --resume "$saved" "$@" &
run=$!

# The signal ends a `wait` with 138, and a run that has stopped exits with 130.
status=138
while [ $status = 138 ]; do
    wait $run
    status=$?
done
if [ "$warned" = yes ] && [ $status = 130 ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
