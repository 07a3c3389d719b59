package sambridge;

import java.util.List;
import java.util.Map;

/** Code that advances in steps of one length. A step's outputs leave at its end. */
public abstract class Stepped extends Model {
    /** Which step an input belongs to. */
    public enum InputTiming {
        /** A step sees the last value before its end. */
        END,
        /** A step sees the values held at its start. */
        START,
        /** An input within a step ends a shorter step at its own time. */
        SPLIT
    }

    private final Object step;

    /** With steps of {@code dt}. */
    protected Stepped(double dt) {
        step = dt;
    }

    /** With steps of a fraction, such as a third. */
    protected Stepped(long numerator, long denominator) {
        step = List.of(numerator, denominator);
    }

    /** It is asked once, after the constructor. */
    public InputTiming inputTiming() {
        return InputTiming.END;
    }

    /** Enters the initial state. */
    public void initialize() {}

    /** Puts out the messages of time 0, and is asked again whenever input arrives then. */
    public void initialOutput(Held inputs, Outputs outputs) {}

    /** Advances from {@code t} to {@code t + dt}. */
    public abstract void step(double t, double dt, Held inputs, Outputs outputs);

    /** Whether there are no more steps. */
    public boolean finished() {
        return false;
    }

    /** What the model has to show for a run that has reached {@code time}, or null. */
    public Object result(double time) {
        return null;
    }

    @Override
    Object kind() {
        return Map.of("Stepped", List.of(step, (long) inputTiming().ordinal()));
    }

    @Override
    Object answer(String operation, List<?> arguments) {
        switch (operation) {
            case "initialize":
                initialize();
                return finished();
            case "finished":
                return finished();
            case "initial_output":
                return collect(0.0, outputs -> initialOutput(new Held(inputPorts, arguments.get(0)), outputs));
            case "step":
                Held held = new Held(inputPorts, arguments.get(3));
                Object sent = collect(arguments.get(0), it -> step((Double) arguments.get(1), (Double) arguments.get(2), held, it));
                return List.of(sent, finished());
            case "result":
                return Encoder.PLAIN.plain(result((Double) arguments.get(0)));
            default:
                return super.answer(operation, arguments);
        }
    }
}
