package xdevs.core.modeling;

public abstract class Atomic extends Component {
    public double sigma = Double.POSITIVE_INFINITY;

    public Atomic(String name) {}
    public void holdIn(String phase, double time) { sigma = time; }
    public void initialize() {}
    public void exit() {}
    public void lambda() {}
    public void deltint() {}
    public void deltext(double elapsed) {}

    public void deltcon(double elapsed) {
        deltint();
        deltext(0);
    }
}
