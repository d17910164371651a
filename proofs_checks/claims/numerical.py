"""The numerical section: its two lower bounds and its table."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from exactpriv import Joint
from exactpriv.core.kernels import Observe
from exactpriv.paper.tables import printed_8x8, table_8x8
from proofs_checks.algebra import expr, nonnegative, value
from proofs_checks.claims.pairing import rank
from proofs_checks.instances import optimum, quantities, tables
from proofs_checks.shannon import ANY, equal, follows
from proofs_checks.work import Correction, Work, claim

_PUBLIC = "max(0, HY - logR)"


def _bounds(bound: str, observe: Observe) -> Callable[[Joint], bool]:
    def holds(joint: Joint) -> bool:
        known = {**quantities(joint), "logR": value("log2(r)", r=rank(joint))}
        return bool(optimum(joint, observe).utility >= value(bound, **known))

    return holds


@claim("rank-bound-public", "g_0 ≥ (H(Y) − log rank p(x|y))⁺.", _PUBLIC, "checked")
def _public(work: Work, bound: str) -> None:
    work.try_on(
        "against the certified optimum", tables(60, [2, 3], [3, 4, 6]), _bounds(bound, "public")
    )


@claim(
    "rank-bound-full",
    "G_0 ≥ (H(Y) − min(H(X), log rank p(x|y)))⁺.",
    "max(0, HY - min(HX, logR))",
    "proved",
)
def _full(work: Work, bound: str) -> None:
    work.try_on("against the certified optimum", tables(90), _bounds(bound, "full"))
    optimal = ANY.I("X", "U"), ANY.H("Y", "XU")
    work.verify(
        "at an optimum, I(Y;U) = I(Y;U|X) − I(X;U|Y) ≥ H(Y) − H(X)",
        equal("XYU", ANY.I("Y", "U"), ANY.I("Y", "U", "X") - ANY.I("X", "U", "Y"), *optimal)
        and follows("XYU", ANY.I("Y", "U") - ANY.H("Y") + ANY.H("X"), *optimal),
    )
    work.argue(
        "A vertex of the private posteriors has at most rank values, so G_0 ≥ H(Y) − log rank"
    )
    work.verify(
        "together these give the bound",
        nonnegative(expr("G") - expr(bound), "0 <= G, HY - HX <= G, HY - logR <= G"),
    )
    work.proves("all alphabets", "Lemma 1", "the bound on the support of a vertex")


@claim(
    "table-8x8",
    "The printed prior and the columns of the printed 8×8 channel are distributions.",
    printed_8x8,
    Correction(
        "Six columns sum to 0.999 or 1.001. Rescaled, they round to the printed ones.",
        lambda: (table_8x8().p_x, table_8x8().p_y_given_x),
        "checked",
    ),
)
def _table(work: Work, table: Callable[[], tuple[Any, Sequence[Sequence[Fraction]]]]) -> None:
    (prior, channel), (printed_prior, printed_channel) = table(), printed_8x8()
    names = ["the prior", *(f"column {x}" for x in range(1, 9))]
    given = dict(zip(names, [prior, *channel], strict=True))
    printed = dict(zip(names, [printed_prior, *printed_channel], strict=True))
    work.try_on(
        "each sums to 1 and rounds to what is printed",
        names,
        lambda name: sum(given[name]) == 1 and [round(p, 3) for p in given[name]] == printed[name],
        lambda name: f"{name} sums to {float(sum(given[name]))}",
    )
    misses = [abs(sum(row) - 1) for row in printed_channel if sum(row) != 1]
    work.verify("six printed columns miss 1, each by 0.001", misses == [Fraction(1, 1000)] * 6)
