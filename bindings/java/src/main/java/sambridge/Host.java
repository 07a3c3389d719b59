package sambridge;

import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** A process that offers model classes, each under its simple name. */
public final class Host {
    private Host() {}

    /** The arguments are the names of classes, and then any options of {@code sambridge serve}. */
    public static void main(String[] args) {
        List<String> names = Arrays.stream(args).takeWhile(word -> !word.startsWith("-")).toList();
        int status = 2;
        try {
            status = serve(names.stream().<Class<?>>map(Host::load).toList(), Arrays.copyOfRange(args, names.size(), args.length));
        } catch (NoClassDefFoundError absent) {
            System.err.println("error: a model needs the class `" + absent.getMessage().replace('/', '.')
                    + "`\n  help: add its jar to the host's `classpath`");
        } catch (SambridgeException refusal) {
            System.err.println("error: " + refusal.getLocalizedMessage());
        }
        // A model may have left a thread behind.
        System.exit(status);
    }

    private static Class<?> load(String name) {
        Class<?> found = Reflection.find(name, Host.class);
        if (found == null) {
            throw new SambridgeException("there is no class `" + name + "`",
                    "name it with its package, and a nested one as `Outer$Inner`; the classpath is " + System.getProperty("java.class.path"));
        }
        return found;
    }

    /** Serves until it is time to stop, and returns the exit status. A process calls it once. */
    public static int serve(List<Class<?>> classes, String... args) {
        Map<String, Object> offers = new LinkedHashMap<>();
        for (Class<?> offered : classes) {
            ModelType type = new ModelType(offered);
            if (offers.put(type.name(), List.of((long) Native.TYPES.size(), offered.getName() + ": " + type.signatures())) != null) {
                throw new SambridgeException("two classes are called `" + type.name() + "`", "give each a host of its own");
            }
            Native.TYPES.add(type);
        }
        Runtime.getRuntime().addShutdownHook(new Thread(Host::nameWhoExits));
        return ((Long) Native.ask("serve", 0L, offers, List.of(args))).intValue();
    }

    private static void nameWhoExits() {
        for (StackTraceElement[] frames : Thread.getAllStackTraces().values()) {
            List<String> calls = Arrays.stream(frames).map(String::valueOf)
                    .dropWhile(it -> !it.contains("java.lang.Runtime.exit(")).filter(it -> !it.startsWith("java.base")).toList();
            boolean isInAModel = calls.stream().anyMatch(it -> it.contains("sambridge.Native.answer("));
            if (isInAModel) {
                System.err.println("a model has called System.exit at " + calls.get(0).replace("app//", "") + "; let it become passive instead");
            }
        }
    }
}
