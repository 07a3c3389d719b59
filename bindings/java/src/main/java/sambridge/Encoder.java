package sambridge;

import java.lang.reflect.Field;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedSet;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Takes objects apart into plain values. */
enum Encoder {
    /** A record has the simple name of its class, as in the other languages. */
    PLAIN,
    /** A record has its class's full name, so that an engine's model gets the very class back. */
    EXACT;

    static final String ORDERED = "java.util.LinkedHashMap";
    private static final int DEPTH = 100;

    Object plain(Object item) {
        return plain(item, 0);
    }

    private Object plain(Object item, int depth) {
        if (item == null || item instanceof Double || item instanceof Long || item instanceof String
                || item instanceof Boolean) {
            return item;
        } else if (item instanceof Array array) {
            return new Array(array.element(), List.copyOf(array.shape()), array.bytes().clone());
        } else if (depth > DEPTH) {
            throw new SambridgeException("a `" + item.getClass().getName() + "` holds itself, or nests too deep",
                    "a message is a copy: mark a field that points back as `transient`");
        } else if (item instanceof Integer || item instanceof Short || item instanceof Byte) {
            return ((Number) item).longValue();
        } else if (item instanceof Float number) {
            return number.doubleValue();
        } else if (item instanceof Character) {
            return item.toString();
        } else if (item instanceof Enum<?> choice) {
            return this == PLAIN ? choice.name() : new Record(choice.getDeclaringClass().getName(), Map.of("name", choice.name()));
        } else if (item instanceof byte[] bytes) {
            return bytes.clone();
        } else if (item instanceof double[] numbers) {
            return Array.of(numbers);
        } else if (item instanceof Record record) {
            return new Record(record.name(), entries(record.fields(), depth));
        } else if (item.getClass().isArray()) {
            int length = java.lang.reflect.Array.getLength(item);
            return IntStream.range(0, length).mapToObj(at -> plain(java.lang.reflect.Array.get(item, at), depth + 1)).toList();
        }
        return container(item, depth);
    }

    private Object container(Object item, int depth) {
        Class<?> type = item.getClass(), base = type;
        while (!Reflection.isOfTheJdk(base)) {
            base = base.getSuperclass();
        }
        if (base == Object.class && type != base || base == java.lang.Record.class) {
            return record(item, depth);
        } else if (!Reflection.fields(type).isEmpty()) {
            throw new SambridgeException("a `" + type.getName() + "` cannot be a message: it extends `" + base.getName() + "`");
        } else if (item instanceof Map<?, ?> map) {
            Map<String, Object> entries = entries(map, depth);
            // A map's keys are sorted on the way, and a record's fields are not.
            boolean isSorted = List.copyOf(entries.keySet()).equals(entries.keySet().stream().sorted().toList());
            return this == PLAIN || isSorted ? entries : new Record(ORDERED, entries);
        } else if (item instanceof Collection<?> items) {
            Stream<Object> all = items.stream().map(it -> plain(it, depth + 1));
            // The order of any other set can differ from process to process.
            boolean isOrdered = !(item instanceof Set) || item instanceof LinkedHashSet || item instanceof SortedSet;
            return (isOrdered ? all : all.sorted(Comparator.comparing(Codec::encode, Arrays::compare))).toList();
        }
        throw new SambridgeException("a `" + type.getName() + "` cannot be a message",
                "send numbers, text, arrays, collections, and objects whose fields are those");
    }

    private Map<String, Object> entries(Map<?, ?> map, int depth) {
        Map<String, Object> entries = new LinkedHashMap<>();
        map.forEach((key, item) -> {
            if (!(key instanceof String name)) {
                throw new SambridgeException("a map with the key " + key + " cannot be a message", "its keys have to be strings");
            }
            entries.put(name, plain(item, depth + 1));
        });
        return entries;
    }

    private Record record(Object item, int depth) {
        Class<?> type = item.getClass();
        if (type.isSynthetic() || type.isAnonymousClass()) {
            throw new SambridgeException("a lambda or an object of an anonymous class cannot be a message");
        }
        Map<String, Object> fields = new LinkedHashMap<>();
        for (Field field : Reflection.fields(type)) {
            Object value = Reflection.attempt(() -> field.get(item));
            Supplier<Object> work = () -> plain(value, depth + 1);
            fields.put(Decoder.key(field, fields.keySet()), depth > 3 ? work.get() : Decoder.within(field, work));
        }
        return new Record(this == EXACT ? type.getName() : type.getSimpleName(), fields);
    }
}
