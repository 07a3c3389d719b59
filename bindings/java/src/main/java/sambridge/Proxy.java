package sambridge;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.DoubleSupplier;

/** Puts any model under the simulator of xDEVS, DEVS-Suite or DEVSJAVA: the paper's Listing 2. */
public final class Proxy {
    private final Simulator simulator;
    private final Map<String, Class<?>> types;
    private final DevsJava devsJava;
    private final Map<String, Object> inputs = new LinkedHashMap<>(), outputs = new HashMap<>();
    private Object atomic;
    private boolean hasBegun;
    private Double firstAdvance;

    private Proxy(Simulator simulator, Map<String, Class<?>> types, DevsJava devsJava) {
        this.simulator = simulator;
        this.types = types;
        this.devsJava = devsJava;
    }

    /** An instance of the engine's class of atomic models, {@code base}, whose operations are the simulator's. */
    public static <T> T of(Class<T> base, String name, Simulator simulator) {
        return of(base, name, simulator, Map.of());
    }

    /** The same, with the class as which the messages of some outputs are rebuilt. */
    public static <T> T of(Class<T> base, String name, Simulator simulator, Map<String, Class<?>> types) {
        if (!simulator.outputs().containsAll(types.keySet())) {
            throw new SambridgeException("types are given for " + types.keySet() + ", and the outputs are " + simulator.outputs());
        }
        Proxy proxy = new Proxy(simulator, types, DevsJava.of(base));
        if (proxy.devsJava != null) {
            proxy.underDevsJava(base, name);
        } else if (Xdevs.isModel(base)) {
            proxy.underXdevs(base, name);
        } else {
            throw new SambridgeException("`" + base.getName() + "` is no atomic model of xDEVS, DEVS-Suite or DEVSJAVA");
        }
        return base.cast(proxy.atomic);
    }

    private void underDevsJava(Class<?> base, String name) {
        Class<?> bag = devsJava.message;
        atomic = Subclass.of(base, name, Map.of(
                Reflection.method(base, "initialize"), none -> initialize(),
                Reflection.method(base, "deltint"), none -> hold(simulator::internalTransition),
                Reflection.method(base, "deltext", double.class, bag),
                given -> hold(() -> simulator.externalTransition((Double) given[0], read(given[1]))),
                Reflection.method(base, "deltcon", double.class, bag), given -> hold(() -> simulator.confluentTransition(read(given[1]))),
                Reflection.method(base, "out"), none -> simulator.guarded(() -> devsJava.write(simulator.hasFailed() ? List.of()
                        : simulator.output().stream().map(it -> new DevsJava.Content(it.port(), rebuilt(it))).toList()))));
        simulator.inputs().forEach(port -> Reflection.call(atomic, "addInport", port));
        simulator.outputs().forEach(port -> Reflection.call(atomic, "addOutport", port));
    }

    private List<Simulator.Message> read(Object bag) {
        return simulator.guarded(() -> devsJava.read(bag).stream()
                .map(it -> new Simulator.Message(it.port(), devsJava.plain(it.entity()))).toList());
    }

    private void underXdevs(Class<?> base, String name) {
        atomic = Subclass.of(base, name, Map.of(
                Reflection.method(base, "initialize"), none -> initialize(),
                Reflection.method(base, "exit"), none -> null,
                Reflection.method(base, "deltint"), none -> hold(simulator::internalTransition),
                Reflection.method(base, "deltext", double.class), given -> hold(() -> simulator.externalTransition((Double) given[0], arrived())),
                Reflection.method(base, "deltcon", double.class), given -> hold(() -> simulator.confluentTransition(arrived())),
                Reflection.method(base, "lambda"), none -> {
                    simulator.output().forEach(it -> Reflection.call(outputs.get(it.port()), "addValue", rebuilt(it)));
                    return null;
                }));
        Class<?> port = Reflection.sibling(base, "xdevs.core.modeling.Port");
        simulator.inputs().forEach(it -> inputs.put(it, Reflection.attempt(() -> port.getConstructor(String.class).newInstance(it))));
        simulator.outputs().forEach(it -> outputs.put(it, Reflection.attempt(() -> port.getConstructor(String.class).newInstance(it))));
        inputs.values().forEach(it -> Reflection.call(atomic, "addInPort", it));
        simulator.outputs().forEach(it -> Reflection.call(atomic, "addOutPort", outputs.get(it)));
    }

    private List<Simulator.Message> arrived() {
        List<Simulator.Message> bags = new ArrayList<>();
        inputs.forEach((name, port) -> ((Collection<?>) Reflection.call(port, "getValues"))
                .forEach(it -> bags.add(new Simulator.Message(name, Encoder.EXACT.plain(it)))));
        return bags;
    }

    private Object rebuilt(Simulator.Message message) {
        Class<?> type = types.get(message.port());
        return type == null && devsJava != null ? devsJava.entity(message.value())
                : Decoder.EXACT.make(message.value(), type == null ? Object.class : type);
    }

    /** A digraph's constructor often initializes its models, and its coordinator then does so again. */
    private Object initialize() {
        if (hasBegun) {
            return simulator.guarded(() -> {
                throw new SambridgeException("a proxy's model cannot start again: make a new one");
            });
        }
        firstAdvance = firstAdvance == null ? (Double) simulator.initialize() : firstAdvance;
        return holdIn(firstAdvance);
    }

    /** An engine that has swallowed a failure would try the same event for ever. */
    private Object hold(DoubleSupplier transition) {
        hasBegun = true;
        return holdIn(simulator.hasFailed() ? Double.POSITIVE_INFINITY : transition.getAsDouble());
    }

    private Object holdIn(double next) {
        return Reflection.call(atomic, "holdIn", next == Double.POSITIVE_INFINITY ? "passive" : "active", next);
    }
}
