package GenCol;

public class doubleEnt extends entity {
    private final double number;

    public doubleEnt(double number) {
        super("number");
        this.number = number;
    }

    public double getv() { return number; }
}
