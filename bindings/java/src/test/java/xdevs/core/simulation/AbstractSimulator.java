package xdevs.core.simulation;

import java.util.Collection;
import java.util.stream.Stream;
import xdevs.core.modeling.Component;

public abstract class AbstractSimulator {
    public abstract Component getModel();
    public abstract double getTN();
    public abstract void initialize();
    public abstract void lambda();
    public abstract void deltfcn();
    public abstract void exit();

    public void clear() {
        Stream.of(getModel().getInPorts(), getModel().getOutPorts()).flatMap(Collection::stream).forEach(it -> it.getValues().clear());
    }
}
