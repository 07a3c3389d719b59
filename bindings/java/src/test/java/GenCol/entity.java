package GenCol;

public class entity {
    protected String name;

    public entity(String name) { this.name = name; }
    public String getName() { return name; }
}
