"""`prove`: which prover a claim goes to."""

from collections.abc import Sequence

from exactpriv.core.errors import InputError, quoted
from exactpriv.symbolic.kernel import subdivided
from exactpriv.symbolic.prover.decision import Decision
from exactpriv.symbolic.prover.information import decide
from exactpriv.symbolic.prover.statements import about_variables


def prove(claim: str, given: str | Sequence[str] | None = ()) -> Decision:
    """Prove or refute a claim, for all distributions or values that meet what is given.

    `claim` is linear in H and I of up to 10 random variables, whose names start with a capital.
    Or it relates formulas in up to three real symbols. `given` holds one assumption or several:
    more such relations, a Markov chain "X -> Y -> Z", independence "X _|_ Y | Z", or a function
    "Z = f(X,Y)". The verdict is "proved" only if the kernel has derived the claim, "refuted" only
    on an exact counterexample, and otherwise "unknown". Raises `InputError` for text that cannot be
    read, past a limit, and for givens about random variables that contradict each other.

    >>> prove("I(X;Z) <= I(X;Y)", "X -> Y -> Z")
    proved: I(X;Z) <= I(X;Y) given X -> Y -> Z
    <BLANKLINE>
      I(X;Y) - I(X;Z)
        = I(X;Y|Z)   >= 0
        - I(X;Z|Y)    = 0, as X -> Y -> Z
    >>> prove("I(X;Y|Z) <= I(X;Y)").verdict
    'refuted'
    """
    texts = list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
    for text in claim, *texts:
        if not isinstance(text, str):
            raise InputError(f'{quoted(text)} is not text; write it as in "H(X|Y) <= H(X)"')
    assumed = list(map(str, texts))
    return (decide if about_variables(claim, assumed) else _formulas)(claim, assumed)


def _formulas(claim: str, given: Sequence[str]) -> Decision:
    from exactpriv.symbolic.subdivision import prove_formulas

    found = prove_formulas(claim, given)
    proof = found.certificate
    theorem = subdivided(proof.claim, proof.given, proof.proof) if proof else None
    return Decision(
        "proved" if theorem else "unknown" if found.point is None else "refuted",
        claim,
        found.given,
        theorem,
        found.point,
        found.reason,
        None,
        str(found),
        found.latex(),
    )
