package sambridge;

import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.OptionalDouble;

/** An atomic or a coupled model of xDEVS as one of ours. A coupled one runs on xDEVS's own coordinator. */
final class Xdevs extends Atomic {
    private static final String PACKAGE = "xdevs.core.";

    private final Object model, processor, clock;
    private final List<Object> inputs = new ArrayList<>(), outputs = new ArrayList<>(), leaves = new ArrayList<>();
    private final List<Type> types = new ArrayList<>();
    private boolean isInitialized;
    private double last, next;

    static boolean isModel(Class<?> type) {
        return baseOf(type) != null;
    }

    private static Class<?> baseOf(Class<?> type) {
        return Reflection.ancestor(type, PACKAGE + "modeling.Atomic", PACKAGE + "modeling.Coupled");
    }

    Xdevs(Object model) {
        this.model = model;
        Class<?> base = baseOf(model.getClass());
        Class<?> clockType = Reflection.sibling(base, PACKAGE + "simulation.SimulationClock");
        String driver = PACKAGE + (base.getSimpleName().equals("Atomic") ? "simulation.Simulator" : "simulation.Coordinator");
        clock = Reflection.attempt(() -> clockType.getConstructor().newInstance());
        processor = Reflection.attempt(() -> Reflection.sibling(base, driver).getConstructor(clockType, base).newInstance(clock, model));
        for (Object port : (Collection<?>) Reflection.call(model, "getInPorts")) {
            inputs.add(port);
            types.add(typeOf(port));
            input((String) Reflection.call(port, "getName"));
        }
        for (Object port : (Collection<?>) Reflection.call(model, "getOutPorts")) {
            outputs.add(port);
            output((String) Reflection.call(port, "getName"));
        }
    }

    /** Only the field that holds a port tells the class of its messages. */
    private Type typeOf(Object port) {
        return Reflection.fields(model.getClass()).stream().filter(it -> Reflection.attempt(() -> it.get(model)) == port)
                .findFirst().map(it -> Decoder.argument(it.getGenericType(), 0)).orElse(Object.class);
    }

    @Override
    public void initialize() {
        Reflection.call(processor, "initialize");
        isInitialized = true;
        findLeaves(processor);
        plan();
    }

    private void findLeaves(Object below) {
        if (!below.getClass().getSimpleName().equals("Coordinator")) {
            leaves.add(below);
            return;
        }
        Class<?> coupled = Reflection.call(below, "getModel").getClass();
        if (Arrays.stream(coupled.getMethods()).anyMatch(
                it -> it.getName().equals("structuralTransition") && !it.getDeclaringClass().getName().startsWith(PACKAGE + "modeling."))) {
            throw new SambridgeException("`" + coupled.getName() + "` changes its structure, which cannot be wrapped");
        }
        ((Collection<?>) Reflection.call(below, "getSimulators")).forEach(this::findLeaves);
    }

    /** A coordinator's own next time is now + (next - now), which can miss next. */
    private void plan() {
        next = Double.POSITIVE_INFINITY;
        leaves.forEach(leaf -> next = Math.min(next, (Double) Reflection.call(leaf, "getTN")));
    }

    @Override
    public double timeAdvance() {
        return next - last;
    }

    @Override
    public OptionalDouble nextTime() {
        return next >= last ? OptionalDouble.of(next) : OptionalDouble.empty();
    }

    @Override
    public void output(Outputs out) {
        Reflection.call(clock, "setTime", next);
        Reflection.call(processor, "lambda");
        for (int at = 0; at < outputs.size(); at++) {
            for (Object message : (Collection<?>) Reflection.call(outputs.get(at), "getValues")) {
                out.send(outputPorts.names.get(at), Encoder.EXACT.plain(message));
            }
        }
    }

    @Override
    public void internalTransition() {
        cycle(next);
    }

    @Override
    public void externalTransition(double elapsed, Inputs bags) {
        fill(bags);
        cycle(Math.max(last, Math.min(bags.time(), Math.nextDown(next))));
    }

    @Override
    public void confluentTransition(Inputs bags) {
        fill(bags);
        cycle(next);
    }

    private void fill(Inputs bags) {
        bags.forEach((at, plain) -> Reflection.call(inputs.get(at), "addValue", Decoder.EXACT.make(plain, types.get(at))));
    }

    private void cycle(double time) {
        last = time;
        Reflection.call(clock, "setTime", time);
        Reflection.call(processor, "deltfcn");
        Reflection.call(processor, "clear");
        plan();
    }

    @Override
    Object answer(String operation, List<?> arguments) {
        if (operation.equals("release") && isInitialized) {
            Reflection.call(processor, "exit");
        }
        return super.answer(operation, arguments);
    }
}
