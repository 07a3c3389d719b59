package sambridge;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.stream.Stream;

/**
 * Packed numbers with a shape, little-endian and row by row. {@code element} is a name such as
 * {@code f64}. One with a single dimension can be received as {@code double[]} and its like.
 */
public record Array(String element, List<Long> shape, byte[] bytes) {
    static Array of(double[] numbers) {
        ByteBuffer buffer = ByteBuffer.allocate(8 * numbers.length).order(ByteOrder.LITTLE_ENDIAN);
        buffer.asDoubleBuffer().put(numbers);
        return new Array("f64", List.of((long) numbers.length), buffer.array());
    }

    /** As nested lists. */
    Object rows() {
        return rows(ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN), 0);
    }

    private Object rows(ByteBuffer rest, int axis) {
        if (axis < shape.size()) {
            return Stream.generate(() -> rows(rest, axis + 1)).limit(shape.get(axis)).toList();
        }
        return switch (element) {
            case "f64" -> (Object) rest.getDouble();
            case "f32" -> (double) rest.getFloat();
            case "i64" -> rest.getLong();
            case "i32" -> (long) rest.getInt();
            case "i16" -> (long) rest.getShort();
            case "i8" -> (long) rest.get();
            case "u32" -> Integer.toUnsignedLong(rest.getInt());
            case "u16" -> Short.toUnsignedLong(rest.getShort());
            case "u8" -> Byte.toUnsignedLong(rest.get());
            case "bool" -> rest.get() != 0;
            default -> throw new SambridgeException("Java has no number for `" + element + "`");
        };
    }
}
