package sambridge;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The two calls that cross JNI, one in each direction. */
final class Native {
    private static final Map<Long, Model> MODELS = new ConcurrentHashMap<>();
    private static final AtomicLong NUMBERS = new AtomicLong();
    static final List<ModelType> TYPES = new ArrayList<>();
    /** It is given up to report an OutOfMemoryError. */
    private static byte[] reserve;

    static {
        String name = "native/" + System.getProperty("os.arch") + "/" + System.mapLibraryName("sambridge_java");
        try (InputStream library = Native.class.getResourceAsStream(name)) {
            if (library == null) {
                throw new UnsatisfiedLinkError("this jar has no `" + name + "`: build one here with `make build-java`");
            }
            Path copy = Files.createTempFile("sambridge", ".so");
            try {
                try (OutputStream out = Files.newOutputStream(copy)) {
                    library.transferTo(out);
                }
                System.load(copy.toString());
            } finally {
                Files.delete(copy);
            }
        } catch (IOException failure) {
            throw new UncheckedIOException("the native library cannot be unpacked into `java.io.tmpdir`", failure);
        }
    }

    private Native() {}

    private static native byte[] exchange(byte[] request);

    /** Asks the native side with a list. The reply is a list of the value, or else of a message and null. */
    static Object ask(Object... request) {
        List<?> reply = (List<?>) Codec.decode(exchange(Codec.encode(Arrays.asList(request))));
        if (reply.size() > 1) {
            throw new SambridgeException((String) reply.get(0));
        }
        return reply.get(0);
    }

    /** Gives the native side a number for a model. */
    static Map<String, Object> enrol(Model model) {
        reserve = reserve == null ? new byte[4 << 20] : reserve;
        Map<String, Object> description = model.describe();
        long number = NUMBERS.incrementAndGet();
        MODELS.put(number, model);
        description.put("number", number);
        return description;
    }

    /**
     * The native side asks, with an operation, a number, a count and so many arguments. The reply is a
     * byte 0 and the value, or else a 1 and a list of a message and its help. Each is in the window if
     * it fits, and its array is then null.
     */
    static byte[] answer(ByteBuffer window, byte[] large) {
        try {
            Codec request = large == null ? new Codec(window) : new Codec(large);
            String operation = (String) request.read();
            Long number = (Long) request.read();
            Object[] given = new Object[((Long) request.read()).intValue()];
            for (int at = 0; at < given.length; at++) {
                given[at] = request.read();
            }
            List<?> arguments = Arrays.asList(given);
            Object value = switch (operation) {
                case "create" -> enrol(TYPES.get(number.intValue()).create((Map<?, ?>) arguments.get(0), (Long) arguments.get(1)));
                case "release" -> MODELS.remove(number).answer(operation, arguments);
                default -> MODELS.get(number).answer(operation, arguments);
            };
            return new Codec(window).kind((byte) 0).finish(value);
        } catch (Throwable thrown) {
            // First of all, since even a test of its class may have to load that.
            reserve = null;
            return new Codec(window).kind((byte) 1).finish(thrown instanceof SambridgeException refusal
                    ? List.of(refusal.getMessage(), refusal.help) : describe(thrown));
        }
    }

    /** The exception and where it was thrown, and then its stack trace without our own frames. */
    private static List<String> describe(Throwable thrown) {
        StringWriter trace = new StringWriter();
        thrown.printStackTrace(new PrintWriter(trace));
        Stream<String> lines = trace.toString().lines().skip(1).map(line -> line.replace("\t", "  "))
                .filter(line -> !line.matches(" *at (sambridge\\.|java\\.base/(jdk\\.internal|java\\.lang)\\.reflect\\.).*"));
        String place = Arrays.stream(thrown.getStackTrace()).filter(it -> it.getModuleName() == null && it.getFileName() != null)
                .findFirst().map(it -> " (" + it.getFileName() + ":" + it.getLineNumber() + ")").orElse("");
        String head = thrown.toString().lines().findFirst().orElse("") + place;
        String help = thrown instanceof OutOfMemoryError ? "give the JVM more, as in `options = [\"-Xmx8g\"]` under the host's `java`"
                : thrown instanceof NoClassDefFoundError ? "add the class to the host's `classpath`" : "";
        return List.of(Stream.concat(Stream.of(head), lines.limit(60)).collect(Collectors.joining("\n")), help);
    }
}
