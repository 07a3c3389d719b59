package model.modeling;

public interface MessageInterface {}
