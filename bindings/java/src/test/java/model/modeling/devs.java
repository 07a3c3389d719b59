package model.modeling;

import java.util.ArrayList;
import java.util.List;
import GenCol.entity;

public class devs extends entity {
    public record Declared(List<entity> getInports, List<entity> getOutports) {}

    private final Declared declared = new Declared(new ArrayList<>(), new ArrayList<>());

    devs(String name) { super(name); }
    public Declared getMessageHandler() { return declared; }
    public final void addInport(String port) { declared.getInports().add(new entity(port)); }
    public final void addOutport(String port) { declared.getOutports().add(new entity(port)); }
}
