package sambridge;

import java.lang.reflect.Type;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.function.Consumer;

/**
 * What all kinds of model share. Extend {@link Atomic}, {@link Stepped}, {@link Continuous} or
 * {@link Function}, and declare the ports in the constructor.
 */
public abstract class Model {
    /** That of the model which is being built on this thread. */
    static final ThreadLocal<Long> SEED = new ThreadLocal<>();

    final Ports inputPorts = new Ports("input"), outputPorts = new Ports("output");
    private final Long seed = SEED.get();
    private String timeUnit;

    Model() {}

    /** Declares an input that takes any message. */
    protected final void input(String name) {
        input(name, Object.class);
    }

    /** Declares an input. A number, a truth, text or a Java record gives it a type. */
    protected final void input(String name, Class<?> type) {
        input(name, type, null);
    }

    /** Declares an input with a unit, such as {@code m3/s}. */
    protected final void input(String name, Class<?> type, String unit) {
        inputPorts.add(name, type, unit);
    }

    /** Declares an output that takes any message. */
    protected final void output(String name) {
        output(name, Object.class);
    }

    /** Declares an output with a type. */
    protected final void output(String name, Class<?> type) {
        output(name, type, null);
    }

    /** Declares an output with a unit. */
    protected final void output(String name, Class<?> type, String unit) {
        outputPorts.add(name, type, unit);
    }

    /** Says that the model's clock counts in a unit of its own, such as {@code s}. */
    protected final void timeUnit(String unit) {
        timeUnit = unit;
    }

    /** This model's own seed, if the scenario has one. */
    protected final OptionalLong seed() {
        return seed == null ? OptionalLong.empty() : OptionalLong.of(seed);
    }

    /** As {@code Described} in {@code create.rs}. */
    final Map<String, Object> describe() {
        Map<String, Object> description = new HashMap<>();
        description.put("inputs", inputPorts.described);
        description.put("outputs", outputPorts.described);
        description.put("time_unit", timeUnit);
        description.put("kind", kind());
        return description;
    }

    /** As {@code Kind} there. */
    abstract Object kind();

    /** Does what the native side asks for, and returns a plain value. */
    Object answer(String operation, List<?> arguments) {
        return switch (operation) {
            case "save" -> this instanceof Savable<?> it ? Collections.singletonList(Encoder.PLAIN.plain(it.save())) : List.of();
            case "restore" -> takeOn(arguments.get(0));
            case "release" -> null;
            default -> throw new SambridgeException("the model has no `" + operation + "`");
        };
    }

    @SuppressWarnings("unchecked")
    private Object takeOn(Object plain) {
        if (!(this instanceof Savable)) {
            throw new SambridgeException("it has saved its state, and is no longer `Savable`");
        }
        Type type = Arrays.stream(getClass().getMethods())
                .filter(it -> it.getName().equals("save") && it.getParameterCount() == 0 && !it.isBridge())
                .findFirst().orElseThrow().getGenericReturnType();
        ((Savable<Object>) this).restore(Decoder.PLAIN.make(plain, type));
        return null;
    }

    final List<Object> collect(Object time, Consumer<Outputs> fill) {
        Outputs outputs = new Outputs(outputPorts, (Double) time);
        fill.accept(outputs);
        return outputs.leave();
    }
}
