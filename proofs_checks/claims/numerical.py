"""The numerical section: its two lower bounds and its table."""

from collections.abc import Callable

from exactpriv import Joint
from exactpriv.paper.tables import printed_8x8
from proofs_checks import proofs
from proofs_checks.claims.pairing import rank
from proofs_checks.instances import optimum, quantities, tables
from proofs_checks.polytopes import Observe
from proofs_checks.values import value
from proofs_checks.work import Work, claim, derived


def _bounds(bound: str, observe: Observe) -> Callable[[Joint], bool]:
    def holds(joint: Joint) -> bool:
        known = {**quantities(joint), "logR": value("log2(r)", r=rank(joint))}
        return bool(optimum(joint, observe).utility >= value(bound, **known))

    return holds


@derived(proofs.schemes.rank_public, "g_0 ≥ (H(Y) − log rank p(x|y))⁺.")
def _public(work: Work, bound: str) -> None:
    work.try_on(
        "against the certified optimum", tables(60, [2, 3], [3, 4, 6]), _bounds(bound, "public")
    )


@derived(proofs.schemes.rank_full, "G_0 ≥ (H(Y) − min(H(X), log rank p(x|y)))⁺.")
def _full(work: Work, bound: str) -> None:
    work.try_on("against the certified optimum", tables(90), _bounds(bound, "full"))


@claim(
    "table-8x8",
    "The printed prior and the columns of the printed 8×8 channel are distributions, rounded to "
    "three decimals.",
    3,
)
def _table(work: Work, decimals: int) -> None:
    prior, channel = printed_8x8()
    work.try_on(
        "each, rescaled to add up to 1, rounds to what is printed",
        [prior, *channel],
        lambda row: [round(p / sum(row), decimals) for p in row] == list(row),
    )
