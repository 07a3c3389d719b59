package sambridge;

import java.util.Map;

/** A host of any language. One that was started stops once this and its models are closed. */
public final class Connection implements AutoCloseable {
    private final Long number;

    private Connection(Object number) {
        this.number = (Long) number;
    }

    /** Reaches a standing host, as at {@code 127.0.0.1:7400}. */
    public static Connection connect(String address) {
        return connect(address, Map.of("address", address));
    }

    /** Starts or reaches the host that these keys of a scenario's host describe. */
    public static Connection connect(String name, Map<String, ?> keys) {
        return new Connection(Native.ask("connect", 0L, name, Encoder.PLAIN.plain(keys)));
    }

    /** Creates a model on the host. */
    public Simulator create(String type, Map<String, ?> params) {
        return new Simulator(Native.ask("create", number, type, Encoder.PLAIN.plain(params)));
    }

    @Override
    public void close() {
        Native.ask("close", number);
    }
}
