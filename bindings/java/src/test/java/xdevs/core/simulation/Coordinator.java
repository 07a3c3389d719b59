package xdevs.core.simulation;

import java.util.Collection;
import java.util.List;
import xdevs.core.modeling.Atomic;
import xdevs.core.modeling.Coupled;

public class Coordinator extends AbstractSimulator {
    private final Coupled model;
    private final List<AbstractSimulator> below;

    public Coordinator(SimulationClock clock, Coupled model) {
        this.model = model;
        below = model.parts.stream()
                .map(it -> it instanceof Atomic atomic ? new Simulator(clock, atomic) : new Coordinator(clock, (Coupled) it)).toList();
    }

    public Coupled getModel() { return model; }
    public Collection<AbstractSimulator> getSimulators() { return below; }
    public double getTN() { return below.stream().mapToDouble(AbstractSimulator::getTN).min().orElseThrow(); }
    public void initialize() { below.forEach(AbstractSimulator::initialize); }
    public void exit() { below.forEach(AbstractSimulator::exit); }

    public void lambda() {
        below.forEach(AbstractSimulator::lambda);
        model.others.forEach(Runnable::run);
    }

    public void deltfcn() {
        model.entering.forEach(Runnable::run);
        below.forEach(AbstractSimulator::deltfcn);
    }

    @Override
    public void clear() {
        below.forEach(AbstractSimulator::clear);
        super.clear();
    }
}
