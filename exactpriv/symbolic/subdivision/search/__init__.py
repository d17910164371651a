"""The search for proofs and counterexamples. The checker decides whatever it finds."""
