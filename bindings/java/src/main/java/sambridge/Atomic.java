package sambridge;

import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;

/**
 * A Parallel DEVS atomic model. {@code output} runs once before each internal or confluent
 * transition, and {@code timeAdvance} is asked once after each transition.
 */
public abstract class Atomic extends Model {
    private boolean isPure;

    /** A model with no ports yet. */
    protected Atomic() {}

    /** Promises that {@code output} changes nothing, so that it may be computed early. */
    protected final void pureOutput() {
        isPure = true;
    }

    /** Enters the initial state. */
    public void initialize() {}

    /** The time from the last transition to the next event, which is infinite for none. */
    public abstract double timeAdvance();

    /** The absolute time of the next event, for a model that knows it better than that sum. */
    public OptionalDouble nextTime() {
        return OptionalDouble.empty();
    }

    /** Puts out the messages of the coming event. */
    public void output(Outputs outputs) {}

    /** The time advance has passed, and no input has arrived. */
    public void internalTransition() {}

    /** Input arrives, {@code elapsed} after the last transition and before the next event. */
    public void externalTransition(double elapsed, Inputs inputs) {}

    /** Input arrives exactly at the next event. By default: internal, then external. */
    public void confluentTransition(Inputs inputs) {
        internalTransition();
        externalTransition(0, inputs);
    }

    /** What the model has to show for a run that has reached {@code time}, or null. */
    public Object result(double time) {
        return null;
    }

    @Override
    Object kind() {
        return Map.of("Atomic", isPure);
    }

    @Override
    Object answer(String operation, List<?> arguments) {
        switch (operation) {
            case "output":
                return collect(arguments.get(0), this::output);
            case "result":
                return Encoder.PLAIN.plain(result((Double) arguments.get(0)));
            case "initialize":
                initialize();
                break;
            case "internal":
                internalTransition();
                break;
            case "external":
                externalTransition((Double) arguments.get(2), bags(arguments));
                break;
            case "confluent":
                confluentTransition(bags(arguments));
                break;
            default:
                return super.answer(operation, arguments);
        }
        double advance = timeAdvance();
        OptionalDouble next = nextTime();
        return next.isPresent() ? List.of(advance, next.getAsDouble()) : (Object) advance;
    }

    private Inputs bags(List<?> arguments) {
        return new Inputs(inputPorts, (Double) arguments.get(0), (List<?>) arguments.get(1));
    }
}
