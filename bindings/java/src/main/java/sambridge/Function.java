package sambridge;

import java.util.List;

/** Code that answers each input at the same logical time. */
public abstract class Function extends Model {
    /** A model with no ports yet. */
    protected Function() {}

    /** Answers one message, a plain value. {@code inputs} already holds all that came with it. */
    public abstract void call(String port, Object value, Held inputs, Outputs answers);

    /** What the model has to show for a run that has reached {@code time}, or null. */
    public Object result(double time) {
        return null;
    }

    @Override
    Object kind() {
        return "Function";
    }

    @Override
    Object answer(String operation, List<?> arguments) {
        return switch (operation) {
            case "call" -> collect(Double.NaN, answers -> call(
                    (String) arguments.get(0), arguments.get(1), new Held(inputPorts, arguments.get(2)), answers));
            case "result" -> Encoder.PLAIN.plain(result((Double) arguments.get(0)));
            default -> super.answer(operation, arguments);
        };
    }
}
