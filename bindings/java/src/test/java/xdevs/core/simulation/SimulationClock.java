package xdevs.core.simulation;

public class SimulationClock {
    double now;

    public void setTime(double time) { now = time; }
}
