package sambridge;

import java.lang.reflect.Constructor;
import java.lang.reflect.Modifier;
import java.lang.reflect.Parameter;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;

/** A class that a host offers, whose constructors take a scenario's parameters. */
final class ModelType {
    /** For the models of DEVSJAVA, the ports that they use and do not declare. */
    private static final Set<String> MORE_PORTS = Set.of("inputs", "outputs");

    private final Class<?> type;
    private final List<Constructor<?>> constructors;

    ModelType(Class<?> type) {
        this.type = type;
        if (!Model.class.isAssignableFrom(type) && !Xdevs.isModel(type) && DevsJava.of(type) == null) {
            throw new SambridgeException("`" + type.getName() + "` is no model",
                    "extend `Atomic`, `Stepped`, `Continuous` or `Function`, or a model of xDEVS, DEVS-Suite or DEVSJAVA");
        }
        constructors = Arrays.stream(type.getDeclaredConstructors())
                .filter(it -> !Modifier.isPrivate(it.getModifiers()) && !it.isSynthetic() && it.trySetAccessible())
                .sorted(Comparator.comparing(ModelType::signature)).toList();
        if (constructors.isEmpty() || Modifier.isAbstract(type.getModifiers())) {
            throw new SambridgeException("`" + type.getName() + "` is abstract, or has only private constructors");
        }
    }

    String name() {
        return type.getSimpleName();
    }

    String signatures() {
        return "its constructors take " + constructors.stream().map(ModelType::signature).collect(Collectors.joining(" or "));
    }

    private static String signature(Constructor<?> constructor) {
        return Arrays.stream(constructor.getParameters()).map(it -> it.getType().getSimpleName() + " " + it.getName())
                .collect(Collectors.joining(", ", "(", ")"));
    }

    Model create(Map<?, ?> params, Long seed) {
        DevsJava devsJava = DevsJava.of(type);
        Map<?, ?> given = new HashMap<>(params);
        given.keySet().removeIf(name -> devsJava != null && MORE_PORTS.contains(name));
        Model.SEED.set(seed);
        try {
            Object made = construct(given);
            if (made instanceof Model model) {
                return model;
            }
            return devsJava == null ? new Xdevs(made) : devsJava.wrap(made, ports(params.get("inputs")), ports(params.get("outputs")));
        } finally {
            Model.SEED.remove();
        }
    }

    private static List<String> ports(Object given) {
        return given == null ? List.of() : List.of(Decoder.as(given, String[].class));
    }

    /** The name that an engine's model wants first may be left out. */
    private Object construct(Map<?, ?> given) {
        SambridgeException misfit = null;
        for (int skipped = 0; skipped < (Model.class.isAssignableFrom(type) ? 1 : 2); skipped++) {
            Map<Constructor<?>, Object[]> fitting = new LinkedHashMap<>();
            for (Constructor<?> constructor : constructors) {
                try {
                    arguments(constructor.getParameters(), given, skipped).ifPresent(it -> fitting.put(constructor, it));
                } catch (SambridgeException refusal) {
                    misfit = refusal;
                }
            }
            if (fitting.size() > 1) {
                throw new SambridgeException("its parameters fit more than one constructor", signatures());
            }
            for (var only : fitting.entrySet()) {
                return Reflection.attempt(() -> only.getKey().newInstance(only.getValue()));
            }
        }
        throw new SambridgeException(
                misfit != null ? misfit.getMessage() : "no constructor takes just the parameters " + new TreeSet<>(given.keySet()),
                signatures());
    }

    private Optional<Object[]> arguments(Parameter[] parameters, Map<?, ?> given, int skipped) {
        Object[] arguments = new Object[parameters.length];
        String[] names = new String[parameters.length];
        Arrays.setAll(names, at -> given.containsKey("arg" + at) ? "arg" + at : parameters[at].getName());
        if (parameters.length != given.size() + skipped || skipped > 0 && parameters[0].getType() != String.class
                || !Arrays.stream(names).skip(skipped).allMatch(given::containsKey)) {
            return Optional.empty();
        }
        for (int at = 0; at < arguments.length; at++) {
            try {
                arguments[at] = at < skipped ? name() : Decoder.PLAIN.make(given.get(names[at]), parameters[at].getParameterizedType());
            } catch (SambridgeException misfit) {
                throw new SambridgeException("parameter `" + names[at] + "`: " + misfit.getMessage());
            }
        }
        return Optional.of(arguments);
    }
}
