package GenCol;

public class intEnt extends entity {
    private final int number;

    public intEnt(int number) {
        super("number");
        this.number = number;
    }

    public int getv() { return number; }
}
