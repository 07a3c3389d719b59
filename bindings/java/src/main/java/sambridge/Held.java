package sambridge;

import java.util.List;
import java.util.Objects;
import java.util.Optional;

/** Inputs as signals: a value stays on its port until the next one arrives. */
public final class Held {
    private final Ports ports;
    /** For each port, a list of its last value if it has one, and then a list of its new ones. */
    private final List<?> slots;

    Held(Ports ports, Object slots) {
        this.ports = ports;
        this.slots = (List<?>) slots;
    }

    private <T> List<T> slot(String port, int part, Class<T> type) {
        List<?> values = (List<?>) slots.get(2 * ports.position(port).intValue() + part);
        return values.stream().map(plain -> ports.receive(port, plain, type)).toList();
    }

    /** The last value that has arrived on a port, however long ago. */
    public <T> Optional<T> get(String port, Class<T> type) {
        return slot(port, 0, type).stream().filter(Objects::nonNull).findFirst();
    }

    /** The last value as a number, or {@code otherwise} if there has been none. */
    public double numberOr(String port, double otherwise) {
        return get(port, double.class).orElse(otherwise);
    }

    /** The new values on a port, in their order: those of this step, call or jump. */
    public <T> List<T> all(String port, Class<T> type) {
        return slot(port, 1, type);
    }
}
