package model.modeling;

import java.util.HashSet;
import java.util.Set;
import java.util.stream.Stream;

public class digraph extends devs {
    public record Two(Object getKey, Object getValue) {}

    private final Set<devs> components = new HashSet<>();
    private final Set<Two> couplings = new HashSet<>();

    public digraph(String name) { super(name); }
    public Set<devs> getComponents() { return components; }
    public Set<Two> getCouprel() { return couplings; }

    public final void addCoupling(devs from, String output, devs to, String input) {
        Stream.of(from, to).filter(it -> it != this).forEach(components::add);
        couplings.add(new Two(new Two(from.getName(), output), new Two(to.getName(), input)));
    }
}
