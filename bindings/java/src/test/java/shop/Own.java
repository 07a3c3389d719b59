package shop;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import sambridge.Continuous;
import sambridge.Function;
import sambridge.Held;
import sambridge.Outputs;
import sambridge.Savable;
import sambridge.Stepped;

/** One model of each kind. */
public final class Own {
    public static final class Tank extends Stepped implements Savable<Tank.State> {
        record State(double level, int steps) {}

        private final InputTiming timing;
        private State now = new State(0, 0);

        public Tank(String timing) {
            super(1, 3);
            this.timing = InputTiming.valueOf(timing.toUpperCase(Locale.ROOT));
            input("inflow", double.class, "m3/s");
            output("level", double.class);
        }

        @Override public InputTiming inputTiming() { return timing; }
        @Override public void initialOutput(Held inputs, Outputs outputs) { outputs.send("level", now.level()); }
        @Override public boolean finished() { return now.steps() == 20; }
        @Override public Object result(double time) { return now; }
        @Override public State save() { return now; }
        @Override public void restore(State state) { now = state; }

        @Override
        public void step(double t, double dt, Held inputs, Outputs outputs) {
            now = new State(now.level() + dt * inputs.numberOr("inflow", 1), now.steps() + 1);
            outputs.send("level", now.level());
        }
    }

    public static final class Lag extends Continuous {
        public Lag() {
            input("target");
            output("x");
            output("high");
            state("x", 0, 0.01);
            threshold("x", 2, Direction.RISING, "high");
            sample(2);
        }

        @Override
        public void derivatives(double t, double[] state, Held inputs, double[] rates) {
            rates[0] = inputs.numberOr("target", 0) - state[0];
        }

        @Override
        public void jump(double t, double[] state, Held inputs) {
            state[0] += 0.125 * inputs.all("target", Double.class).size();
        }
    }

    public static final class Square extends Function {
        public Square() {
            input("x");
            output("y");
        }

        @Override
        public void call(String port, Object value, Held inputs, Outputs answers) {
            answers.send("y", (Double) value * inputs.numberOr(port, 0));
        }

        @Override public Object result(double time) { return seed().orElse(-1); }
    }

    /** It goes wrong at time 2. */
    public static final class Faulty extends Stepped {
        private final String fault;
        private final List<long[]> hoard = new ArrayList<>();

        public Faulty(String fault) {
            super(2);
            this.fault = fault;
            output("out", int.class);
        }

        @Override
        public void step(double t, double dt, Held inputs, Outputs outputs) {
            System.out.println("last words");
            switch (fault) {
                case "exit" -> System.exit(0);
                case "memory" -> Stream.generate(() -> new long[1 << 12]).forEach(hoard::add);
                case "recursion" -> recur();
                case "busy" -> Stream.generate(() -> 0).forEach(it -> Thread.onSpinWait());
                case "port" -> outputs.send("uot", 1);
                case "type" -> outputs.send("out", "text");
                case "thread" -> outputs.send("out", Thread.currentThread());
                default -> throw new IllegalStateException("no " + fault, new ArithmeticException("the cause"));
            }
        }

        private int recur() { return recur() + 1; }
    }
}
