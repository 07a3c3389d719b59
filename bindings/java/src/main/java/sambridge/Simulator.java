package sambridge;

import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/** Drives one model of any language by hand, and refuses calls that break the contract. */
public final class Simulator implements AutoCloseable {
    /** A value on a port. */
    public record Message(String port, Object value) {}

    private final Long number;
    private final List<String> inputs, outputs;
    private SambridgeException failure;

    Simulator(Object made) {
        List<?> parts = (List<?>) made;
        number = (Long) parts.get(0);
        inputs = List.of(Decoder.as(parts.get(1), String[].class));
        outputs = List.of(Decoder.as(parts.get(2), String[].class));
    }

    /** A model of a built-in type, in this process. */
    public static Simulator builtin(String type, Map<String, ?> params) {
        return new Simulator(Native.ask("builtin", 0L, type, Encoder.PLAIN.plain(params)));
    }

    /** A whole scenario as one model, with its hosts and with these keys set. */
    public static Simulator scenario(Path file, Map<String, ?> overrides) {
        return new Simulator(Native.ask("scenario", 0L, file.toString(), Encoder.PLAIN.plain(overrides)));
    }

    /** The names of the input ports. */
    List<String> inputs() {
        return inputs;
    }

    /** The names of the output ports. */
    List<String> outputs() {
        return outputs;
    }

    /** Initializes the model. Like each transition, it returns the time advance. */
    public double initialize() {
        return (Double) ask("initialize", null, null);
    }

    /** The messages of the next event, as plain values. That event then has to happen. */
    public List<Message> output() {
        List<?> sent = (List<?>) ask("output", null, null);
        return sent.stream().map(it -> (List<?>) it).map(it -> new Message((String) it.get(0), it.get(1))).toList();
    }

    /** Makes the internal transition. */
    public double internalTransition() {
        return (Double) ask("internal", null, null);
    }

    /** Makes an external transition. */
    public double externalTransition(double elapsed, List<Message> bags) {
        return (Double) ask("external", elapsed, bags);
    }

    /** Makes the confluent transition. */
    public double confluentTransition(List<Message> bags) {
        return (Double) ask("confluent", null, bags);
    }

    /** The model's result for a run that has reached {@code time}, as a plain value. */
    public Object result(double time) {
        return ask("result", time, null);
    }

    private Object ask(String operation, Double time, List<Message> bags) {
        return guarded(() -> Native.ask(operation, number, time, bags == null ? List.of()
                : bags.stream().map(it -> Arrays.asList(it.port(), Encoder.PLAIN.plain(it.value()))).toList()));
    }

    boolean hasFailed() {
        return failure != null;
    }

    <T> T guarded(Supplier<T> work) {
        try {
            return work.get();
        } catch (SambridgeException refusal) {
            failure = failure == null ? refusal : failure;
            throw refusal;
        }
    }

    /** Releases the model. It throws the first failure again, since an engine may have swallowed that. */
    @Override
    public void close() {
        Native.ask("close", number);
        if (failure != null) {
            throw new SambridgeException(failure.getMessage(), failure.help);
        }
    }
}
