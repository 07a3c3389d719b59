package sambridge;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;

class ValuesTest {
    enum Phase { IDLE }

    sealed interface Shape permits Circle {}

    record Circle(float radius) implements Shape {}

    record Everything(int small, long large, char letter, Phase phase, List<Integer> list, Set<String> set,
            Map<String, Short> map, Shape shape, String absent) {}

    static class Base {
        private final int id = 1;
    }

    static final class Derived extends Base {
        private int id = 2;
        private Object anything = List.of(3, Phase.IDLE);
        private transient Object left = this;
    }

    /** There and back through the native side. */
    private static Object crossed(Object plain) {
        try (Simulator processor = Simulator.builtin("Processor", Map.of("time", 1))) {
            processor.initialize();
            processor.externalTransition(0, List.of(new Simulator.Message("in", plain)));
            return processor.output().get(0).value();
        }
    }

    @Test
    void aRecordComesBackAsItWas() {
        var sent = new Everything(-5, Long.MIN_VALUE, 'é', Phase.IDLE, List.of(1), Set.of("𝛼", "b"),
                Map.of("k", (short) 3), new Circle(0.1f), null);
        assertEquals(sent, Decoder.as(crossed(sent), Everything.class));
    }

    @Test
    void numbersAndArraysKeepTheirBits() {
        double[] numbers = new Random(1).longs(300).mapToDouble(Double::longBitsToDouble).toArray();
        assertTrue(Arrays.equals(numbers, Decoder.as(crossed(numbers), double[].class)));
        List<Long> wholes = new Random(1).longs(300).map(it -> it >> (it & 63)).boxed().toList();
        assertEquals(wholes, crossed(wholes));
        Array grid = new Array("u8", List.of(2L, 1L), new byte[] {1, -1});
        assertTrue(Arrays.deepEquals(new int[][] {{1}, {255}}, Decoder.as(crossed(grid), int[][].class)));
    }

    @Test
    void anEnginesMessageKeepsItsClassAndItsHiddenFields() {
        Object back = Decoder.EXACT.make(crossed(Encoder.EXACT.plain(new Derived())), Base.class);
        assertEquals(List.of(1, 2, List.of(3, Phase.IDLE)), List.of(((Base) back).id, ((Derived) back).id, ((Derived) back).anything));
    }

    @Test
    void anEnginesMapKeepsItsOrder() {
        Map<String, Integer> sent = new java.util.LinkedHashMap<>();
        List.of("z", "a", "m").forEach(key -> sent.put(key, sent.size()));
        assertEquals("{z=0, a=1, m=2}", Decoder.EXACT.make(crossed(Encoder.EXACT.plain(sent)), Object.class).toString());
    }

    @Test
    void whatWouldChangeOnTheWayIsRefused() {
        List<Object> loop = new ArrayList<>();
        loop.add(loop);
        for (Object sent : new Object[] {loop, Map.of(1, 2), new Object(), (Runnable) () -> {}}) {
            assertThrows(SambridgeException.class, () -> Encoder.PLAIN.plain(sent));
        }
        for (Object plain : new Object[] {1.5, 1L << 31, "1", null}) {
            assertThrows(SambridgeException.class, () -> Decoder.as(plain, int.class));
        }
        assertThrows(SambridgeException.class, () -> Decoder.as(1e300, float.class));
        assertThrows(SambridgeException.class, () -> Decoder.as(Map.of("diameter", 1.0), Circle.class));
        for (String name : List.of("java.io.File", "no.Such")) {
            assertThrows(SambridgeException.class, () -> Decoder.EXACT.make(new Record(name, Map.of()), Object.class));
        }
    }
}
