package sambridge;

import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.GenericArrayType;
import java.lang.reflect.Modifier;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.RecordComponent;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.lang.reflect.WildcardType;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.LinkedList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Makes objects of plain values, as far as declared types tell. */
enum Decoder {
    /** Where no type is declared, a value stays plain. */
    PLAIN,
    /** There, a record becomes the class that it names, and a whole number an Integer if it fits. */
    EXACT;

    @SuppressWarnings("unchecked")
    static <T> T as(Object plain, Class<T> type) {
        return (T) PLAIN.make(plain, type);
    }

    /** A field that hides a superclass's has its own class's name before it. */
    static String key(Field field, Set<String> taken) {
        return (taken.contains(field.getName()) ? field.getDeclaringClass().getSimpleName() + "." : "") + field.getName();
    }

    Object make(Object plain, Type declared) {
        Class<?> raw = erased(declared), type = Reflection.boxed(raw);
        if (plain == null && !raw.isPrimitive()) {
            return null;
        } else if (plain instanceof Long || plain instanceof Double) {
            return number((Number) plain, type);
        } else if (plain instanceof Array array && !type.isInstance(plain)) {
            return make(array.rows(), declared);
        } else if (plain instanceof Array array && this == EXACT && array.element().equals("f64") && array.shape().size() == 1) {
            return make(array.rows(), double[].class);
        } else if (plain instanceof List<?> items) {
            return collection(items, type, declared);
        } else if (plain instanceof Record record && record.name().equals(Encoder.ORDERED)) {
            return make(record.fields(), declared);
        } else if (plain instanceof Record record && type != Record.class) {
            return record(record, type, declared);
        } else if (plain instanceof Map<?, ?> entries) {
            return Reflection.isOfTheJdk(type) ? map(entries, type, declared) : object(entries, type);
        } else if (plain instanceof String text && type.isEnum()) {
            return Arrays.stream(type.getEnumConstants()).filter(it -> ((Enum<?>) it).name().equals(text))
                    .findFirst().orElseThrow(() -> misfit(plain, type));
        } else if (plain instanceof String text && type == Character.class && text.length() == 1) {
            return text.charAt(0);
        } else if (type.isInstance(plain)) {
            return plain;
        }
        throw misfit(plain, raw);
    }

    /** Has a failure name the field. */
    static Object within(Field field, Supplier<Object> work) {
        try {
            return work.get();
        } catch (SambridgeException refusal) {
            String name = field.getDeclaringClass().getSimpleName() + "." + field.getName();
            throw new SambridgeException("in `" + name + "`, " + refusal.getMessage(), refusal.help);
        }
    }

    private static SambridgeException misfit(Object plain, Class<?> type) {
        String text = String.valueOf(plain);
        return new SambridgeException(text.substring(0, Math.min(text.length(), 80)) + " is no `" + type.getTypeName() + "`");
    }

    private Object number(Number plain, Class<?> type) {
        long whole = plain.longValue();
        boolean isWhole = plain instanceof Long || plain.doubleValue() == whole && whole != Long.MAX_VALUE;
        if (type == Double.class) {
            return plain.doubleValue();
        } else if (type == Float.class && Float.isFinite(plain.floatValue()) == Double.isFinite(plain.doubleValue())) {
            return plain.floatValue();
        } else if (isWhole && type == Long.class) {
            return whole;
        } else if (isWhole && whole == (int) whole
                && (type == Integer.class || this == EXACT && plain instanceof Long && type.isAssignableFrom(Integer.class))) {
            return (int) whole;
        } else if (isWhole && type == Short.class && whole == (short) whole) {
            return (short) whole;
        } else if (isWhole && type == Byte.class && whole == (byte) whole) {
            return (byte) whole;
        } else if (type.isInstance(plain)) {
            return plain;
        }
        throw misfit(plain, type);
    }

    private Object collection(List<?> items, Class<?> type, Type declared) {
        if (type.isArray()) {
            Type element = declared instanceof GenericArrayType it ? it.getGenericComponentType() : type.getComponentType();
            Object array = java.lang.reflect.Array.newInstance(type.getComponentType(), items.size());
            for (int at = 0; at < items.size(); at++) {
                java.lang.reflect.Array.set(array, at, make(items.get(at), element));
            }
            return array;
        }
        Collection<Object> made = empty(items, type, Collection.class, new ArrayList<>(), new LinkedHashSet<>(), new LinkedList<>(), new TreeSet<>());
        items.forEach(item -> made.add(make(item, argument(declared, 0))));
        return made;
    }

    private Object map(Map<?, ?> entries, Class<?> type, Type declared) {
        Map<Object, Object> made = empty(entries, type, Map.class, new LinkedHashMap<>(), new TreeMap<>());
        entries.forEach((key, item) -> made.put(key, make(item, argument(declared, 1))));
        return made;
    }

    /** The first of the usual containers that is a {@code type}, or else a new one of that class. */
    @SuppressWarnings("unchecked")
    private static <T> T empty(Object plain, Class<?> type, Class<?> kind, Object... usual) {
        Optional<Object> found = Arrays.stream(usual).filter(type::isInstance).findFirst();
        if (found.isEmpty() && (!kind.isAssignableFrom(type) || Modifier.isAbstract(type.getModifiers()))) {
            throw misfit(plain, type);
        }
        return (T) found.orElseGet(() -> Reflection.attempt(() -> type.getConstructor().newInstance()));
    }

    private Object record(Record record, Class<?> type, Type declared) {
        Class<?> named = classOf(record, type);
        if (named != null && named.isEnum()) {
            return make(record.fields().get("name"), named);
        } else if (named != null) {
            return object(record.fields(), named);
        }
        return type == Object.class ? record : make(record.fields(), declared);
    }

    /** The subclass of {@code type} that a record names, if there is one. */
    Class<?> classOf(Record record, Class<?> type) {
        if (type.isSealed() && !type.isEnum()) {
            Stream<Class<?>> permitted = Arrays.stream(type.getPermittedSubclasses());
            Optional<Class<?>> found = permitted.filter(it -> it.getSimpleName().equals(record.name())).findFirst();
            if (found.isPresent()) {
                return found.get();
            }
        }
        if (this == PLAIN || record.name().equals(Encoder.ORDERED)) {
            return null;
        }
        Class<?> named = Reflection.find(record.name(), Reflection.isOfTheJdk(type) ? Decoder.class : type);
        boolean fits = named != null && !Reflection.isOfTheJdk(named) && type.isAssignableFrom(named);
        if (!fits && record.name().contains(".")) {
            throw named != null ? misfit(record.name(), type) : new SambridgeException(
                    "a message is a `" + record.name() + "`, and this host has no such class", "add it to its `classpath`");
        }
        return fits ? named : null;
    }

    private Object object(Map<?, ?> given, Class<?> type) {
        if (Modifier.isAbstract(type.getModifiers())) {
            throw misfit(given, type);
        }
        Map<String, Object> values = new LinkedHashMap<>();
        for (Field field : Reflection.fields(type)) {
            String key = key(field, values.keySet());
            if (!given.containsKey(key)) {
                throw new SambridgeException("a `" + type.getName() + "` needs the field `" + key + "`, and got " + given.keySet());
            }
            values.put(key, within(field, () -> make(given.get(key), field.getGenericType())));
        }
        return Reflection.attempt(() -> {
            if (type.isRecord()) {
                Class<?>[] types = Arrays.stream(type.getRecordComponents()).map(RecordComponent::getType).toArray(Class<?>[]::new);
                Constructor<?> canonical = type.getDeclaredConstructor(types);
                canonical.setAccessible(true);
                return canonical.newInstance(values.values().toArray());
            }
            Object made = Reflection.blank(type);
            var next = values.values().iterator();
            for (Field field : Reflection.fields(type)) {
                field.set(made, next.next());
            }
            return made;
        });
    }

    static Type argument(Type declared, int at) {
        return declared instanceof ParameterizedType it && at < it.getActualTypeArguments().length
                ? it.getActualTypeArguments()[at] : Object.class;
    }

    static Class<?> erased(Type type) {
        if (type instanceof Class<?> plain) {
            return plain;
        } else if (type instanceof ParameterizedType it) {
            return erased(it.getRawType());
        } else if (type instanceof GenericArrayType it) {
            return erased(it.getGenericComponentType()).arrayType();
        }
        return erased(type instanceof WildcardType it ? it.getUpperBounds()[0] : ((TypeVariable<?>) type).getBounds()[0]);
    }
}
