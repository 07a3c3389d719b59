package sambridge;

import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;

/** A message with named fields, where no class of the receiver's stands for it. */
public record Record(String name, Map<String, Object> fields) {
    /** It keeps a copy of the fields, in their order. */
    public Record {
        fields = Collections.unmodifiableMap(new LinkedHashMap<>(fields));
    }

    /** One field, as {@code type}. */
    public <T> T get(String field, Class<T> type) {
        if (!fields.containsKey(field)) {
            throw new SambridgeException("the record `" + name + "` has no field `" + field + "`");
        }
        return Decoder.as(fields.get(field), type);
    }
}
