package xdevs.core.modeling;

import java.util.ArrayList;
import java.util.Collection;
import java.util.List;

public abstract class Component {
    private final List<Port<?>> inputs = new ArrayList<>(), outputs = new ArrayList<>();

    public final void addInPort(Port<?> port) { inputs.add(port); }
    public final void addOutPort(Port<?> port) { outputs.add(port); }
    public Collection<Port<?>> getInPorts() { return inputs; }
    public Collection<Port<?>> getOutPorts() { return outputs; }
}
