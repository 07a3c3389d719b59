package model.modeling;

import java.util.Hashtable;

public class message implements MessageInterface {
    private Hashtable<content, Boolean> table = new Hashtable<>();

    public boolean add(Object item) { return table.put((content) item, true) == null; }
    public java.util.Iterator<content> iterator() { return table.keySet().iterator(); }
}
