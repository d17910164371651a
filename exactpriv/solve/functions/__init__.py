"""G_0 and G_ε, where each output is a function from X to Y."""
