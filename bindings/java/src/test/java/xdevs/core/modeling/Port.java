package xdevs.core.modeling;

import java.util.ArrayList;
import java.util.Collection;
import java.util.List;

public class Port<E> {
    private final String name;
    private final List<E> values = new ArrayList<>();

    public Port(String name) { this.name = name; }
    public String getName() { return name; }
    public Collection<E> getValues() { return values; }
    public void addValue(E value) { values.add(value); }
}
