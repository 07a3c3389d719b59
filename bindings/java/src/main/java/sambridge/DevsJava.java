package sambridge;

import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.Hashtable;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.WeakHashMap;

/** The classes of DEVSJAVA or of DEVS-Suite, which have one API, and their messages as values. */
final class DevsJava {
    /** A message's port and its entity. */
    record Content(String port, Object entity) {}

    private static final Map<Object, Object> CARRIED = Collections.synchronizedMap(new WeakHashMap<>());

    private final Class<?> home, atomic, digraph, content, entity, real, whole;
    final Class<?> message;
    final Method deltext, deltcon;

    /** Null for a class that is no model of either. */
    static DevsJava of(Class<?> type) {
        Class<?> base = Reflection.ancestor(type, "model.modeling.atomic", "model.modeling.digraph",
                "genDevs.modeling.atomic", "genDevs.modeling.digraph");
        return base == null ? null : new DevsJava(base, type);
    }

    private DevsJava(Class<?> base, Class<?> home) {
        this.home = home;
        String modeling = base.getPackageName() + ".";
        atomic = Reflection.sibling(base, modeling + "atomic");
        digraph = Reflection.sibling(base, modeling + "digraph");
        message = Reflection.sibling(base, modeling + "message");
        content = Reflection.sibling(base, modeling + "content");
        entity = Reflection.sibling(base, "GenCol.entity");
        real = Reflection.find("GenCol.doubleEnt", base);
        whole = Reflection.find("GenCol.intEnt", base);
        Class<?> bag = Reflection.sibling(base, modeling + "MessageInterface");
        deltext = Reflection.method(atomic, "deltext", double.class, bag);
        deltcon = Reflection.method(atomic, "deltcon", double.class, bag);
    }

    boolean isAtomic(Object model) {
        if (!atomic.isInstance(model) && !digraph.isInstance(model)) {
            throw new SambridgeException("`" + model.getClass().getName() + "` is neither an `atomic` nor a `digraph`");
        }
        return atomic.isInstance(model);
    }

    Model wrap(Object model, List<String> inputs, List<String> outputs) {
        return new Digraph(this, model, ports(model, "getInports", inputs), ports(model, "getOutports", outputs));
    }

    private static Set<String> ports(Object model, String getter, List<String> more) {
        Set<String> names = new TreeSet<>(more);
        // DEVSJAVA has no getter for it.
        Object handler = Reflection.fields(model.getClass()).stream().filter(it -> it.getName().equals("mh"))
                .findFirst().map(it -> Reflection.attempt(() -> it.get(model)))
                .orElseGet(() -> Reflection.call(model, "getMessageHandler"));
        Object declared = Reflection.call(handler, getter);
        ((Collection<?>) declared).forEach(port -> names.add(nameOf(port)));
        return names;
    }

    static String nameOf(Object entity) {
        return (String) Reflection.call(entity, "getName");
    }

    /** Their own containers are not all iterable. */
    static List<Object> items(Object container) {
        List<Object> items = new ArrayList<>();
        ((java.util.Iterator<?>) Reflection.call(container, "iterator")).forEachRemaining(items::add);
        return items;
    }

    /** A bag has lost the order of its making, and has that of addresses. So it is sorted. */
    List<Content> read(Object bag) {
        Comparator<Content> order = Comparator.comparing(Content::port)
                .thenComparing(it -> it.entity() == null ? "" : String.valueOf(nameOf(it.entity())))
                .thenComparing(it -> bytesOf(it.entity()), Arrays::compare);
        return (bag == null ? List.of() : items(bag)).stream()
                .map(it -> new Content((String) Reflection.call(it, "getPortName"), Reflection.call(it, "getValue")))
                .sorted(order).toList();
    }

    private byte[] bytesOf(Object sent) {
        try {
            return Codec.encode(plain(sent));
        } catch (SambridgeException noMessage) {
            // It may well stay within its coupled model.
            return new byte[0];
        }
    }

    /** A bag that keeps this order. */
    Object write(List<Content> contents) {
        return Reflection.attempt(() -> {
            Object bag = message.getConstructor().newInstance();
            for (Field field : Reflection.fields(message)) {
                if (field.getType() == Hashtable.class) {
                    field.set(bag, new OrderedTable());
                }
            }
            for (Content each : contents) {
                Reflection.call(bag, "add", content.getConstructor(String.class, entity).newInstance(each.port(), each.entity()));
            }
            return bag;
        });
    }

    Object plain(Object sent) {
        if (sent != null && (sent.getClass() == real || sent.getClass() == whole)) {
            return Encoder.PLAIN.plain(Reflection.call(sent, "getv"));
        }
        return sent != null && sent.getClass() == entity && CARRIED.containsKey(sent) ? CARRIED.get(sent) : Encoder.EXACT.plain(sent);
    }

    /** What is neither a number nor an entity rides in one, and is itself again if that is passed on. */
    Object entity(Object plain) {
        if (plain instanceof Record record) {
            // Another language knows no packages, so its record means the class beside the model.
            Class<?> beside = Reflection.find(home.getPackageName() + "." + record.name(), home);
            if (beside != null && entity.isAssignableFrom(beside)) {
                return Decoder.EXACT.make(record.fields(), beside);
            }
        }
        Class<?> own = plain instanceof Record record ? Decoder.EXACT.classOf(record, Object.class) : null;
        if (plain == null || own != null && entity.isAssignableFrom(own)) {
            return Decoder.EXACT.make(plain, entity);
        }
        return Reflection.attempt(() -> {
            if (plain instanceof Double && real != null) {
                return real.getConstructor(double.class).newInstance(plain);
            } else if (plain instanceof Long && whole != null) {
                return whole.getConstructor(int.class).newInstance(Decoder.as(plain, int.class));
            }
            Object named = plain instanceof Record it ? it.name() + it.fields() : plain;
            Object carrier = entity.getConstructor(String.class).newInstance(named.toString());
            CARRIED.put(carrier, plain);
            return carrier;
        });
    }

    /** A bag walks through the keys of its table. */
    private static final class OrderedTable extends Hashtable<Object, Object> {
        private static final long serialVersionUID = 1;
        private final transient Set<Object> keys = new LinkedHashSet<>();

        @Override
        public synchronized Object put(Object key, Object value) {
            keys.add(key);
            return super.put(key, value);
        }

        @Override
        public synchronized Object remove(Object key) {
            keys.remove(key);
            return super.remove(key);
        }

        @Override
        public Set<Object> keySet() {
            return keys;
        }
    }
}
