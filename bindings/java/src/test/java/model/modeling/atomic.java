package model.modeling;

public class atomic extends devs {
    protected double sigma = Double.POSITIVE_INFINITY;

    public atomic(String name) { super(name); }
    public void holdIn(String phase, double time) { sigma = time; }
    public void initialize() {}
    public double ta() { return sigma; }
    public MessageInterface Out() { return out(); }
    public message out() { return new message(); }
    public void deltint() {}
    public void deltext(double elapsed, MessageInterface bag) { deltext(elapsed, (message) bag); }
    public void deltext(double elapsed, message bag) {}
    public void deltcon(double elapsed, MessageInterface bag) { deltcon(elapsed, (message) bag); }

    public void deltcon(double elapsed, message bag) {
        deltint();
        deltext(0, bag);
    }
}
