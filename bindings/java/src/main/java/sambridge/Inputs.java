package sambridge;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** The bags that arrive in one transition, one for each input port. */
public final class Inputs {
    private final Ports ports;
    private final double time;
    /** A port's position and a plain value, in turn. */
    private final List<?> messages;

    Inputs(Ports ports, double time, List<?> messages) {
        this.ports = ports;
        this.time = time;
        this.messages = messages;
    }

    /** The logical time of the transition. */
    public double time() {
        return time;
    }

    /** The bag of one port, which is empty if nothing has arrived there. */
    public <T> List<T> all(String port, Class<T> type) {
        List<T> bag = new ArrayList<>();
        Long position = ports.position(port);
        for (int at = 0; at < messages.size(); at += 2) {
            if (position.equals(messages.get(at))) {
                bag.add(ports.receive(port, messages.get(at + 1), type));
            }
        }
        return bag;
    }

    /** The last message in the bag of one port. */
    public <T> Optional<T> last(String port, Class<T> type) {
        List<T> bag = all(port, type);
        return Optional.ofNullable(bag.isEmpty() ? null : bag.get(bag.size() - 1));
    }

    void forEach(java.util.function.BiConsumer<Integer, Object> take) {
        for (int at = 0; at < messages.size(); at += 2) {
            int port = ((Long) messages.get(at)).intValue();
            try {
                take.accept(port, messages.get(at + 1));
            } catch (SambridgeException refusal) {
                throw new SambridgeException("input `" + ports.names.get(port) + "`: " + refusal.getMessage(), refusal.help);
            }
        }
    }
}
