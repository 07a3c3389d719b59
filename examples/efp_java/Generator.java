package efp;

import sambridge.Atomic;
import sambridge.Outputs;

/** Puts out a numbered job once a period. */
public final class Generator extends Atomic {
    private final double period;
    private long id = 1;

    public Generator(double period) {
        this.period = period;
        output("out", Job.class);
    }

    @Override
    public double timeAdvance() {
        return id == 1 ? 0 : period;
    }

    @Override
    public void output(Outputs outputs) {
        outputs.send("out", new Job(id, outputs.time()));
    }

    @Override
    public void internalTransition() {
        id++;
    }
}
