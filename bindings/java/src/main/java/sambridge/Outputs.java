package sambridge;

import java.util.ArrayList;
import java.util.List;

/** Where a model puts its messages. */
public final class Outputs {
    private final Ports ports;
    private final double time;
    /** A port's position and a plain value, in turn. */
    private final List<Object> messages = new ArrayList<>();
    private boolean isGone;

    Outputs(Ports ports, double time) {
        this.ports = ports;
        this.time = time;
    }

    /** The logical time at which the messages leave. It is NaN for a {@link Function}. */
    public double time() {
        return time;
    }

    /** Puts out a copy of a message. */
    public void send(String port, Object message) {
        if (isGone) {
            throw new SambridgeException("these outputs are those of an earlier call", "send on the ones that each call gets");
        }
        Object plain = Encoder.PLAIN.plain(message);
        messages.add(ports.position(port));
        messages.add(plain);
    }

    List<Object> leave() {
        isGone = true;
        return messages;
    }
}
