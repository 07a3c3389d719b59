package sambridge;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Differential equations, whose states are quantized. Arrays have the states in their order. */
public abstract class Continuous extends Model {
    /** How the derivatives see a state between its events. */
    public enum Method {
        /** As a constant. */
        QSS1,
        /** As a straight line. */
        QSS2
    }

    /** The crossings of a threshold that count. */
    public enum Direction {
        /** From below. */
        RISING,
        /** From above. */
        FALLING,
        /** Both. */
        EITHER
    }

    /** The model at one instant, with the positions of the states that have just been requantized. */
    public record Snapshot(double time, double[] state, int[] requantized, Held inputs) {}

    private final List<String> names = new ArrayList<>();
    private final List<Object> states = new ArrayList<>(), thresholds = new ArrayList<>();
    private final Method method;
    private Double sample;

    /** With QSS1. */
    protected Continuous() {
        this(Method.QSS1);
    }

    /** With this method. */
    protected Continuous(Method method) {
        this.method = method;
    }

    /** Declares a state. */
    protected final void state(String name, double initial, double quantum) {
        names.add(name);
        states.add(List.of(name, initial, quantum));
    }

    /** Puts out {@code level} on {@code port} when a state reaches it. */
    protected final void threshold(String state, double level, Direction direction, String port) {
        thresholds.add(List.of(state, level, (long) direction.ordinal(), port));
    }

    /** Also requantizes, and so puts out, every state at each multiple of {@code step}. */
    protected final void sample(double step) {
        sample = step;
    }

    /** Fills {@code rates}. It must have no side effects. */
    public abstract void derivatives(double t, double[] state, Held inputs, double[] rates);

    /** Input has arrived, and may change {@code state}. */
    public void jump(double t, double[] state, Held inputs) {}

    /** By default, each requantized state leaves on the output of its name. It must have no side effects. */
    public void output(Snapshot now, Outputs outputs) {
        Arrays.stream(now.requantized()).filter(at -> outputPorts.has(names.get(at)))
                .forEach(at -> outputs.send(names.get(at), now.state()[at]));
    }

    /** By default, the states. */
    public Object result(Snapshot now) {
        return IntStream.range(0, names.size()).boxed().collect(Collectors.toMap(names::get, at -> now.state()[at]));
    }

    @Override
    Object kind() {
        return Map.of("Continuous", Arrays.asList(states, thresholds, method == Method.QSS1, sample));
    }

    @Override
    Object answer(String operation, List<?> arguments) {
        if (arguments.size() < 3) {
            return super.answer(operation, arguments);
        }
        double time = (Double) arguments.get(0);
        double[] state = Decoder.as(arguments.get(1), double[].class), rates = new double[state.length];
        Held held = new Held(inputPorts, arguments.get(2));
        switch (operation) {
            case "derivatives":
                derivatives(time, state, held, rates);
                return Arrays.stream(rates).boxed().toList();
            case "jump":
                jump(time, state, held);
                return Arrays.stream(state).boxed().toList();
            default:
                Snapshot now = new Snapshot(time, state, Decoder.as(arguments.get(3), int[].class), held);
                return operation.equals("output") ? collect(time, it -> output(now, it)) : Encoder.PLAIN.plain(result(now));
        }
    }
}
