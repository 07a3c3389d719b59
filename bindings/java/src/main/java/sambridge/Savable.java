package sambridge;

/** A model that a checkpoint need not bring back by playing its inputs to it again. */
public interface Savable<S> {
    /** The whole state, as anything that could be a message. */
    S save();

    /** Takes that on, in a new instance that has been initialized. */
    void restore(S state);
}
