package xdevs.core.modeling;

import java.util.ArrayList;
import java.util.List;

public class Coupled extends Component {
    public final List<Component> parts = new ArrayList<>();
    public final List<Runnable> entering = new ArrayList<>(), others = new ArrayList<>();

    public final <E> void link(Port<E> from, Port<? super E> to) {
        (getInPorts().contains(from) ? entering : others).add(() -> from.getValues().forEach(to::addValue));
    }
}
