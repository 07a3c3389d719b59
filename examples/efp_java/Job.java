package efp;

/** A record crosses a port as `Job{id: int, time: float}`. */
public record Job(long id, double time) {}
