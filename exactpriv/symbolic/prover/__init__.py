"""Searches for proofs, which the kernel then checks. See docs/prove.md and docs/kernel.md."""

from exactpriv.symbolic.prover.counterexamples import Counterexample
from exactpriv.symbolic.prover.decision import Decision
from exactpriv.symbolic.prover.dispatch import prove
from exactpriv.symbolic.prover.notation import outline, scope, text
from exactpriv.symbolic.prover.proof import Proof

__all__ = ["Counterexample", "Decision", "Proof", "outline", "prove", "scope", "text"]
