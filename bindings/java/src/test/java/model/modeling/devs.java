package model.modeling;

import java.util.ArrayList;
import java.util.List;
import GenCol.entity;

public class devs extends entity {
    public record Declared(List<entity> getInports, List<entity> getOutports) {}

    public final Declared mh = new Declared(new ArrayList<>(), new ArrayList<>());

    devs(String name) { super(name); }
    public final void addInport(String port) { mh.getInports().add(new entity(port)); }
    public final void addOutport(String port) { mh.getOutports().add(new entity(port)); }
}
