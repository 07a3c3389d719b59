package efp;

import sambridge.Atomic;
import sambridge.Inputs;

/** Counts jobs, and measures their throughput and mean turnaround. */
public final class Transducer extends Atomic {
    record Statistics(long arrived, long solved, double throughput, double mean_turnaround) {}

    private long arrived, solved;
    private double turnarounds;

    public Transducer() {
        input("arrived", Job.class);
        input("solved", Job.class);
    }

    @Override
    public double timeAdvance() {
        return Double.POSITIVE_INFINITY;
    }

    @Override
    public void externalTransition(double elapsed, Inputs inputs) {
        arrived += inputs.all("arrived", Job.class).size();
        for (Job job : inputs.all("solved", Job.class)) {
            solved++;
            turnarounds += inputs.time() - job.time();
        }
    }

    @Override
    public Object result(double time) {
        return new Statistics(arrived, solved, solved / time, turnarounds / solved);
    }
}
