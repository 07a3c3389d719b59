package sambridge;

import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * A model of DEVSJAVA or DEVS-Suite, as a coupled model of ours with all of its atomic ones side by side.
 * Their own coordinator would print a model's exception and go on.
 *
 * <p>Each way from a port to a port is a coupling with ports of its own. Within the model a message
 * is only a number, by which the receiver finds the very entity that was sent.
 */
final class Digraph extends Model {
    /** With no model, it is a port of the whole. */
    private record End(Node model, String port) {}

    private static final class Node {
        Object model;
        Node parent;
        String path;
        final Map<String, Node> children = new TreeMap<>();
        /** By a child's or its own name and a port, the names and ports that those feed. */
        final Map<List<String>, List<List<String>>> couplings = new HashMap<>();
        Leaf leaf;
    }

    private final DevsJava engine;
    private final List<Leaf> leaves = new ArrayList<>();
    private final List<Object> couplings = new ArrayList<>();
    private final Set<String> inputs, outputs;

    Digraph(DevsJava engine, Object model, Set<String> inputs, Set<String> outputs) {
        this.engine = engine;
        this.inputs = inputs;
        this.outputs = outputs;
        Node top = walk(model, null, new HashSet<>());
        top.couplings.forEach((from, targets) -> {
            inputs.addAll(isOwn(top, from.get(0)) ? List.of(from.get(1)) : List.of());
            targets.stream().filter(to -> isOwn(top, to.get(0))).forEach(to -> outputs.add(to.get(1)));
        });
        for (String port : inputs) {
            input(port);
            down(top, port, to -> couple(new End(null, port), to));
        }
        outputs.forEach(this::output);
    }

    private static boolean isOwn(Node node, String name) {
        return name.equals(DevsJava.nameOf(node.model));
    }

    private Node walk(Object model, Node parent, Set<String> paths) {
        Node node = new Node();
        node.model = model;
        node.parent = parent;
        String name = DevsJava.nameOf(model).replaceAll("[^\\p{L}\\p{N}_]", "_");
        node.path = parent == null || parent.parent == null ? name : parent.path + "/" + name;
        if (engine.isAtomic(model)) {
            while (node.path.isEmpty() || !paths.add(node.path)) {
                node.path += "_";
            }
            leaves.add(node.leaf = new Leaf(node, leaves.size()));
            return node;
        }
        List<Object> children = DevsJava.items(Reflection.call(model, "getComponents"));
        children.sort(Comparator.comparing(DevsJava::nameOf));
        for (Object child : children) {
            String own = DevsJava.nameOf(child);
            if (isOwn(node, own) || node.children.put(own, walk(child, node, paths)) != null) {
                throw new SambridgeException("`" + own + "` is the name of two models in `" + DevsJava.nameOf(model) + "`, and couplings go by name");
            }
        }
        for (Object coupling : DevsJava.items(Reflection.call(model, "getCouprel"))) {
            List<List<String>> targets = node.couplings.computeIfAbsent(end(coupling, "getKey"), key -> new ArrayList<>());
            targets.add(end(coupling, "getValue"));
            targets.sort(Comparator.comparing(List::toString));
        }
        return node;
    }

    private static List<String> end(Object coupling, String side) {
        Object pair = Reflection.call(coupling, side);
        return List.of((String) Reflection.call(pair, "getKey"), (String) Reflection.call(pair, "getValue"));
    }

    /** Finds where a message ends that enters a model. */
    private void down(Node node, String port, Consumer<End> reach) {
        if (node.leaf != null) {
            reach.accept(new End(node, port));
        } else {
            follow(node, DevsJava.nameOf(node.model), port, reach);
        }
    }

    /** The same for one that leaves a model. */
    private void up(Node node, String port, Consumer<End> reach) {
        if (node.parent == null) {
            reach.accept(new End(null, port));
        } else {
            follow(node.parent, DevsJava.nameOf(node.model), port, reach);
        }
    }

    private void follow(Node within, String from, String port, Consumer<End> reach) {
        for (List<String> to : within.couplings.getOrDefault(List.of(from, port), List.of())) {
            if (isOwn(within, to.get(0))) {
                up(within, to.get(1), reach);
            } else if (within.children.containsKey(to.get(0))) {
                down(within.children.get(to.get(0)), to.get(1), reach);
            }
        }
    }

    private void couple(End from, End to) {
        if (from.model() == null && to.model() == null) {
            throw new SambridgeException("its input `" + from.port() + "` leads straight to its output `" + to.port() + "`",
                    "Parallel DEVS needs a model in between");
        }
        String number = String.valueOf(couplings.size());
        if (from.model() != null) {
            from.model().leaf.output(number);
            from.model().leaf.ways.computeIfAbsent(from.port(), key -> new LinkedHashMap<>()).put(number, to.model() != null);
        }
        if (to.model() != null) {
            to.model().leaf.input(number);
            to.model().leaf.arrivals.add(Map.entry(to.port(), from.model() != null));
        }
        couplings.add(Stream.of(from, to).map(it -> it.model() == null ? it.port() : it.model().path + "." + number).toList());
    }

    @Override
    Object kind() {
        for (Leaf leaf : leaves) {
            Node node = leaf.node;
            Set<String> ports = node.parent == null ? outputs : node.parent.couplings.keySet().stream()
                    .filter(from -> isOwn(node, from.get(0))).map(from -> from.get(1)).collect(Collectors.toCollection(TreeSet::new));
            ports.forEach(port -> up(node, port, to -> couple(new End(node, port), to)));
        }
        List<?> children = leaves.stream().map(leaf -> List.of(leaf.node.path, Native.enrol(leaf))).toList();
        return Map.of("Coupled", List.of(children, couplings));
    }

    private final class Leaf extends Atomic {
        final Node node;
        private final long number;
        /** By the model's output, our ports, each with whether it leads to another leaf. */
        final Map<String, Map<String, Boolean>> ways = new HashMap<>();
        /** For each of our inputs, the model's, and whether another leaf feeds it. */
        final List<Map.Entry<String, Boolean>> arrivals = new ArrayList<>();
        private List<DevsJava.Content> sent = List.of();
        private double last, due;

        Leaf(Node node, long number) {
            this.node = node;
            this.number = number;
        }

        @Override
        public void initialize() {
            Reflection.call(node.model, "initialize");
        }

        @Override
        public double timeAdvance() {
            return (Double) Reflection.call(node.model, "ta");
        }

        @Override
        public void output(Outputs out) {
            due = out.time();
            sent = engine.read(Reflection.call(node.model, "Out"));
            for (int at = 0; at < sent.size(); at++) {
                DevsJava.Content content = sent.get(at);
                if (node.parent == null && !ways.containsKey(content.port())) {
                    throw new SambridgeException("it has put out a message on `" + content.port() + "`, which it does not declare",
                            "give it the parameter `outputs = [\"" + content.port() + "\"]`");
                }
                long place = number << 32 | at;
                ways.getOrDefault(content.port(), Map.of())
                        .forEach((port, isInner) -> out.send(port, isInner ? place : engine.plain(content.entity())));
            }
        }

        @Override
        public void internalTransition() {
            last = due;
            Reflection.call(node.model, "deltint");
        }

        @Override
        public void externalTransition(double elapsed, Inputs bags) {
            receive(engine.deltext, elapsed, bags);
        }

        @Override
        public void confluentTransition(Inputs bags) {
            receive(engine.deltcon, bags.time() - last, bags);
        }

        private void receive(Method transition, double elapsed, Inputs bags) {
            List<DevsJava.Content> contents = new ArrayList<>();
            bags.forEach((at, plain) -> {
                Object entity = arrivals.get(at).getValue()
                        ? leaves.get((int) ((Long) plain >> 32)).sent.get(((Long) plain).intValue()).entity()
                        : engine.entity(plain);
                contents.add(new DevsJava.Content(arrivals.get(at).getKey(), entity));
            });
            last = bags.time();
            Object bag = engine.write(contents);
            Reflection.attempt(() -> transition.invoke(node.model, elapsed, bag));
        }
    }
}
