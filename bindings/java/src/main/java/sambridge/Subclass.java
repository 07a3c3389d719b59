package sambridge;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Extends a class that is known only at run time, as {@code java.lang.reflect.Proxy} does for an
 * interface. Each method that is overridden calls a handle in a field of its own.
 */
final class Subclass extends ClassLoader {
    interface Body {
        Object run(Object[] arguments);
    }

    private static final String NAME = "SambridgeProxy", HANDLE = "java/lang/invoke/MethodHandle";
    private static final int UTF8 = 1, CLASS = 7, FIELD = 9, METHOD = 10, NAME_AND_TYPE = 12;
    private static final int ALOAD = 0x19, DLOAD = 0x18, ARETURN = 0xb0, RETURN = 0xb1;
    private static final int GETFIELD = 0xb4, INVOKEVIRTUAL = 0xb6, INVOKESPECIAL = 0xb7;

    private final ByteBuffer pool = ByteBuffer.allocate(8192), rest = ByteBuffer.allocate(8192);
    private int constants = 1;

    private Subclass(Class<?> base) {
        super(base.getClassLoader());
    }

    /** An instance that is made by the constructor which takes a name. Parameters are objects or doubles. */
    static Object of(Class<?> base, String name, Map<Method, Body> bodies) {
        List<Method> methods = List.copyOf(bodies.keySet());
        Class<?> made = new Subclass(base).define(base.getName().replace('.', '/'), methods);
        return Reflection.attempt(() -> {
            Object instance = made.getConstructor(String.class).newInstance(name);
            MethodHandle run = MethodHandles.lookup().findVirtual(Body.class, "run", MethodType.methodType(Object.class, Object[].class));
            for (Method method : methods) {
                MethodHandle body = run.bindTo(bodies.get(method)).asCollector(Object[].class, method.getParameterCount());
                made.getField(method.getName()).set(instance, body.asType(typeOf(method)));
            }
            return instance;
        });
    }

    private static MethodType typeOf(Method method) {
        return MethodType.methodType(method.getReturnType(), method.getParameterTypes());
    }

    /** The layout is that of chapter 4 of the JVM's specification. */
    private Class<?> define(String base, List<Method> methods) {
        put(rest, Modifier.PUBLIC, constant(CLASS, text(NAME)), constant(CLASS, text(base)), 0, methods.size());
        methods.forEach(it -> put(rest, Modifier.PUBLIC, text(it.getName()), text("L" + HANDLE + ";"), 0));
        put(rest, methods.size() + 1);
        String named = "(Ljava/lang/String;)V";
        method("<init>", named, code -> {
            code.put(new byte[] {ALOAD, 0, ALOAD, 1, (byte) INVOKESPECIAL});
            put(code, member(METHOD, base, "<init>", named)).put((byte) RETURN);
        });
        for (Method each : methods) {
            String type = typeOf(each).toMethodDescriptorString();
            method(each.getName(), type, code -> {
                put(code.put(new byte[] {ALOAD, 0, (byte) GETFIELD}), member(FIELD, NAME, each.getName(), "L" + HANDLE + ";"));
                int slot = 1;
                for (Class<?> parameter : each.getParameterTypes()) {
                    code.put((byte) (parameter == double.class ? DLOAD : ALOAD)).put((byte) slot);
                    slot += parameter == double.class ? 2 : 1;
                }
                put(code.put((byte) INVOKEVIRTUAL), member(METHOD, HANDLE, "invokeExact", type));
                code.put((byte) (each.getReturnType() == void.class ? RETURN : ARETURN));
            });
        }
        ByteBuffer file = put(ByteBuffer.allocate(16384).putInt(0xCAFEBABE), 0, 52, constants);
        file.put(pool.flip()).put(put(rest, 0).flip());
        return defineClass(NAME, file.array(), 0, file.position());
    }

    private void method(String name, String type, Consumer<ByteBuffer> write) {
        ByteBuffer code = ByteBuffer.allocate(64);
        write.accept(code);
        put(rest, Modifier.PUBLIC, text(name), text(type), 1, text("Code")).putInt(12 + code.position());
        put(put(rest, 8, 8).putInt(code.position()).put(code.flip()), 0, 0);
    }

    private int member(int kind, String owner, String name, String type) {
        return constant(kind, constant(CLASS, text(owner)), constant(NAME_AND_TYPE, text(name), text(type)));
    }

    private int text(String text) {
        byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
        int position = constant(UTF8, bytes.length);
        pool.put(bytes);
        return position;
    }

    private int constant(int kind, int... parts) {
        put(pool.put((byte) kind), parts);
        return constants++;
    }

    private static ByteBuffer put(ByteBuffer buffer, int... shorts) {
        Arrays.stream(shorts).forEach(it -> buffer.putShort((short) it));
        return buffer;
    }
}
