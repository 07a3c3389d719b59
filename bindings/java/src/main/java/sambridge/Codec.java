package sambridge;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/**
 * Plain values as the bytes that cross JNI, which are those of {@code saved/codec.rs} in the core.
 * A plain value is null, a Boolean, Long, Double, String, byte[], List, Map, Record or Array.
 */
final class Codec {
    private static final byte NULL = 0, FALSE = 1, TRUE = 2, INT = 3, FLOAT = 4, STRING = 5;
    private static final byte BYTES = 6, LIST = 7, MAP = 8, RECORD = 9, ARRAY = 10;

    private ByteBuffer buffer;

    Codec(ByteBuffer bytes) {
        buffer = bytes.clear().order(ByteOrder.LITTLE_ENDIAN);
    }

    Codec(byte[] bytes) {
        this(ByteBuffer.wrap(bytes));
    }

    static byte[] encode(Object plain) {
        return new Codec(new byte[64]).finish(plain);
    }

    /** Adds a last value. Returns all that is written, or null if it has fitted a direct buffer. */
    byte[] finish(Object plain) {
        write(plain);
        return buffer.isDirect() ? null : Arrays.copyOf(buffer.array(), buffer.position());
    }

    static Object decode(byte[] bytes) {
        return new Codec(bytes).read();
    }

    private ByteBuffer room(int bytes) {
        if (buffer.remaining() < bytes) {
            byte[] more = new byte[Math.addExact(buffer.position() + bytes, buffer.position() / 2 + 64)];
            buffer = new Codec(more).buffer.put(buffer.flip());
        }
        return buffer;
    }

    Codec kind(byte kind) {
        room(1).put(kind);
        return this;
    }

    private void write(Object plain) {
        if (plain == null) {
            kind(NULL);
        } else if (plain instanceof Double number) {
            room(9).put(FLOAT).putDouble(number);
        } else if (plain instanceof Long number) {
            kind(INT).writeCount(number << 1 ^ number >> 63);
        } else if (plain instanceof String text) {
            kind(STRING).writeText(text);
        } else if (plain instanceof Boolean truth) {
            kind(truth ? TRUE : FALSE);
        } else if (plain instanceof Record record) {
            kind(RECORD).writeText(record.name());
            writeEntries(record.fields());
        } else if (plain instanceof byte[] bytes) {
            kind(BYTES).writeBytes(bytes);
        } else if (plain instanceof Array array) {
            kind(ARRAY).writeText(array.element());
            writeCount(array.shape().size());
            array.shape().forEach(this::writeCount);
            writeBytes(array.bytes());
        } else if (plain instanceof List<?> items) {
            kind(LIST).writeCount(items.size());
            items.forEach(this::write);
        } else {
            kind(MAP).writeEntries((Map<?, ?>) plain);
        }
    }

    private void writeEntries(Map<?, ?> entries) {
        writeCount(entries.size());
        entries.forEach((key, item) -> {
            writeText((String) key);
            write(item);
        });
    }

    private void writeText(String text) {
        writeBytes(text.getBytes(StandardCharsets.UTF_8));
    }

    private void writeBytes(byte[] bytes) {
        writeCount(bytes.length);
        room(bytes.length).put(bytes);
    }

    private void writeCount(long count) {
        for (room(10); (count & ~0x7fL) != 0; count >>>= 7) {
            buffer.put((byte) (count | 0x80));
        }
        buffer.put((byte) count);
    }

    Object read() {
        return switch (buffer.get()) {
            case NULL -> null;
            case FALSE -> false;
            case TRUE -> true;
            case INT -> {
                long bits = readCount();
                yield bits >>> 1 ^ -(bits & 1);
            }
            case FLOAT -> buffer.getDouble();
            case STRING -> readText();
            case BYTES -> readBytes();
            case LIST -> readItems(this::read);
            case MAP -> readEntries();
            case RECORD -> new Record(readText(), readEntries());
            case ARRAY -> new Array(readText(), readItems(this::readCount), readBytes());
            default -> throw new SambridgeException("the native library is of another release");
        };
    }

    private <T> List<T> readItems(Supplier<T> item) {
        List<T> items = new ArrayList<>();
        for (long left = readCount(); left > 0; left--) {
            items.add(item.get());
        }
        return items;
    }

    private Map<String, Object> readEntries() {
        Map<String, Object> entries = new LinkedHashMap<>();
        for (long left = readCount(); left > 0; left--) {
            entries.put(readText(), read());
        }
        return entries;
    }

    private String readText() {
        return new String(readBytes(), StandardCharsets.UTF_8);
    }

    private byte[] readBytes() {
        byte[] bytes = new byte[(int) readCount()];
        buffer.get(bytes);
        return bytes;
    }

    private long readCount() {
        long count = 0;
        for (int shift = 0; ; shift += 7) {
            byte part = buffer.get();
            count |= (part & 0x7fL) << shift;
            if (part >= 0) {
                return count;
            }
        }
    }
}
