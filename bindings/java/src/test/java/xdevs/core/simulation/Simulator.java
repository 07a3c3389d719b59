package xdevs.core.simulation;

import xdevs.core.modeling.Atomic;

public class Simulator extends AbstractSimulator {
    private final SimulationClock clock;
    private final Atomic model;
    private double last;

    public Simulator(SimulationClock clock, Atomic model) {
        this.clock = clock;
        this.model = model;
    }

    public Atomic getModel() { return model; }
    public double getTN() { return last + model.sigma; }
    public void initialize() { model.initialize(); }
    public void exit() { model.exit(); }

    public void lambda() {
        if (clock.now == getTN()) {
            model.lambda();
        }
    }

    public void deltfcn() {
        boolean isDue = clock.now == getTN(), isFed = model.getInPorts().stream().anyMatch(it -> !it.getValues().isEmpty());
        if (isDue && isFed) {
            model.deltcon(clock.now - last);
        } else if (isFed) {
            model.deltext(clock.now - last);
        } else if (isDue) {
            model.deltint();
        }
        last = isDue || isFed ? clock.now : last;
    }
}
