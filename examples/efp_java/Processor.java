package efp;

import sambridge.Atomic;
import sambridge.Inputs;
import sambridge.Outputs;

/** Passes a job on after a fixed time, and drops those that arrive meanwhile. */
public final class Processor extends Atomic {
    private final double time;
    private double left = Double.POSITIVE_INFINITY;
    private Job job;

    public Processor(double time) {
        this.time = time;
        input("in", Job.class);
        output("out", Job.class);
    }

    @Override
    public double timeAdvance() {
        return left;
    }

    @Override
    public void output(Outputs outputs) {
        outputs.send("out", job);
    }

    @Override
    public void internalTransition() {
        job = null;
        left = Double.POSITIVE_INFINITY;
    }

    @Override
    public void externalTransition(double elapsed, Inputs inputs) {
        left = job == null ? time : Math.max(left - elapsed, 0);
        job = job == null ? inputs.all("in", Job.class).get(0) : job;
    }
}
