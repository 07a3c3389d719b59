package sambridge;

import java.lang.invoke.MethodType;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Reaches the classes of users and of engines, which this jar is not compiled against. */
final class Reflection {
    private static final Map<List<Object>, Method> METHODS = new ConcurrentHashMap<>();
    private static final Map<Class<?>, List<Field>> FIELDS = new ConcurrentHashMap<>();

    private Reflection() {}

    interface Work<T> {
        T run() throws ReflectiveOperationException;
    }

    /** What the code that is called throws goes on as it is. */
    static <T> T attempt(Work<T> work) {
        try {
            return work.run();
        } catch (InvocationTargetException thrown) {
            throw Reflection.<RuntimeException>unchecked(thrown.getCause());
        } catch (ReflectiveOperationException failure) {
            throw new SambridgeException("a class is not as it was expected: " + failure);
        }
    }

    @SuppressWarnings("unchecked")
    private static <E extends Throwable> E unchecked(Throwable thrown) throws E {
        throw (E) thrown;
    }

    static Method method(Class<?> owner, String name, Class<?>... parameters) {
        Method method = attempt(() -> owner.getMethod(name, parameters));
        method.trySetAccessible();
        return method;
    }

    /** Calls a public method whose parameters are doubles, strings or of type {@code Object}. */
    static Object call(Object target, String name, Object... arguments) {
        Method method = METHODS.computeIfAbsent(List.of(target.getClass(), name), key -> {
            Stream<Method> named = Arrays.stream(target.getClass().getMethods())
                    .filter(it -> it.getName().equals(name) && takes(it, arguments));
            Method found = named.findFirst().orElseThrow(() -> new SambridgeException(
                    "`" + target.getClass().getName() + "` has no method `" + name + "`"));
            found.trySetAccessible();
            return found;
        });
        return attempt(() -> method.invoke(target, arguments));
    }

    private static boolean takes(Method method, Object[] arguments) {
        Class<?>[] types = method.getParameterTypes();
        return types.length == arguments.length && IntStream.range(0, types.length)
                .allMatch(at -> arguments[at] == null || boxed(types[at]).isInstance(arguments[at]));
    }

    static Class<?> boxed(Class<?> type) {
        return type.isPrimitive() ? MethodType.methodType(type).wrap().returnType() : type;
    }

    /** Null if there is none. Its static code does not run. */
    static Class<?> find(String name, Class<?> beside) {
        try {
            return Class.forName(name, false, beside.getClassLoader());
        } catch (ClassNotFoundException absent) {
            return null;
        }
    }

    static Class<?> sibling(Class<?> beside, String name) {
        return attempt(() -> Class.forName(name, true, beside.getClassLoader()));
    }

    /** The class or superclass that has one of these names, or null. */
    static Class<?> ancestor(Class<?> type, String... names) {
        while (type != null && !List.of(names).contains(type.getName())) {
            type = type.getSuperclass();
        }
        return type;
    }

    static boolean isOfTheJdk(Class<?> type) {
        return type.getClassLoader() == null || type.getClassLoader() == ClassLoader.getPlatformClassLoader();
    }

    /** Those that make up an object's value, its superclasses' first. */
    static List<Field> fields(Class<?> type) {
        return FIELDS.computeIfAbsent(type, key -> {
            List<Field> fields = new ArrayList<>();
            for (Class<?> owner = type; !isOfTheJdk(owner); owner = owner.getSuperclass()) {
                fields.addAll(0, Arrays.stream(owner.getDeclaredFields())
                        .filter(it -> (it.getModifiers() & (Modifier.STATIC | Modifier.TRANSIENT)) == 0)
                        .filter(it -> !it.isSynthetic() && it.trySetAccessible())
                        .toList());
            }
            return fields;
        });
    }

    private static final ClassValue<Constructor<?>> BLANKS = new ClassValue<>() {
        @Override
        protected Constructor<?> computeValue(Class<?> type) {
            // The JDK supports it for this use, and javac warns of it whatever is said.
            return attempt(() -> {
                Class<?> factory = Class.forName("sun.reflect.ReflectionFactory");
                return (Constructor<?>) factory
                        .getMethod("newConstructorForSerialization", Class.class, Constructor.class)
                        .invoke(factory.getMethod("getReflectionFactory").invoke(null), type, Object.class.getConstructor());
            });
        }
    };

    /** An instance on which no constructor has run. */
    static Object blank(Class<?> type) {
        return attempt(() -> BLANKS.get(type).newInstance());
    }
}
