package model.modeling;

import GenCol.entity;

public record content(String getPortName, entity getValue) {
    @Override
    public boolean equals(Object other) { return this == other; }

    @Override
    public int hashCode() { return System.identityHashCode(this); }
}
