package peers;

import sambridge.Atomic;
import sambridge.Outputs;

/** As the Rust model of that name: it puts out 1.0 at time 1, 2.0 at time 2, and so on. */
public final class Ticker extends Atomic {
    private double count = 1;

    public Ticker(boolean pure) {
        input("in");
        output("out");
        if (pure) {
            pureOutput();
        }
    }

    @Override
    public double timeAdvance() {
        return 1;
    }

    @Override
    public void output(Outputs outputs) {
        outputs.send("out", count);
    }

    @Override
    public void internalTransition() {
        count++;
    }
}
