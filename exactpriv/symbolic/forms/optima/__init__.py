"""The ways to derive H(Y|U) at the optimum. docs/derivations.md gives the arguments."""
