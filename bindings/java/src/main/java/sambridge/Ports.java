package sambridge;

import java.lang.invoke.MethodType;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** A model's inputs, or its outputs. */
final class Ports {
    private static final Map<Class<?>, String> TYPES = Map.of(
            double.class, "float", float.class, "float", long.class, "int", int.class, "int",
            boolean.class, "bool", String.class, "string", byte[].class, "bytes");

    private final String side;
    private final Map<String, Long> positions = new LinkedHashMap<>();
    final List<String> names = new ArrayList<>();
    /** For each, its name, its type and its unit. */
    final List<Object> described = new ArrayList<>();

    Ports(String side) {
        this.side = side;
    }

    void add(String name, Class<?> type, String unit) {
        positions.put(name, (long) names.size());
        names.add(name);
        described.add(Arrays.asList(name, text(MethodType.methodType(type).unwrap().returnType(), true), unit));
    }

    /** A record's fields that are records are left open, since they may be null. */
    private static String text(Class<?> type, boolean isWhole) {
        if (!type.isRecord() || !isWhole || type == Record.class || type == Array.class) {
            return type == String.class && !isWhole ? "any" : TYPES.getOrDefault(type, "any");
        }
        return Arrays.stream(type.getRecordComponents()).map(it -> it.getName() + ": " + text(it.getType(), false))
                .collect(Collectors.joining(", ", type.getSimpleName() + "{", "}"));
    }

    boolean has(String name) {
        return positions.containsKey(name);
    }

    Long position(String name) {
        Long position = positions.get(name);
        if (position == null) {
            throw new SambridgeException("the model has no " + side + " port `" + name + "`", "its " + side + "s are " + names);
        }
        return position;
    }

    <T> T receive(String port, Object plain, Class<T> type) {
        try {
            return Decoder.as(plain, type);
        } catch (SambridgeException misfit) {
            throw new SambridgeException("input `" + port + "`: " + misfit.getMessage(), misfit.help);
        }
    }
}
