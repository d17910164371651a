"""A privacy mechanism: how the release U is drawn from what the curator observes."""

from __future__ import annotations

import random
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from exactpriv.core import kernels
from exactpriv.core.arrays import Labels, as_labels
from exactpriv.core.bits import Bits
from exactpriv.core.display import html_table
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.frozen import Frozen
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Cell, Kernel, Observe, Row
from exactpriv.core.measures import as_joint, count_entropy
from exactpriv.core.outputs import Output, outputs_of, remaining_entropy
from exactpriv.core.rationals import Number, from_fmpq, primitive, to_fraction


class Witness(NamedTuple):
    """A private value and an output with p(x|u) ≠ p(x)."""

    x: str
    u: str


class Mechanism(Frozen):
    """p(u|x,y) under full observation, p(u|y) under public observation, or p(u|s) for "columns".

    `matrix` is indexed [x][y][u] or [y][u], with numbers as for `Joint`, and `u` labels its
    outputs. A row of zeros marks an input that is not covered. Utility, leakage and the backward
    form are taken under the table `joint`; `on` changes it.

    Raises `InputError` for a row that is no distribution, for an input that can occur and is not
    covered, and when a member needs a table and there is none.

    >>> noisy = Mechanism([["3/4", "1/4"], ["1/4", "3/4"]], Joint([[3, 1], [1, 3]]))
    >>> noisy.utility, noisy.leakage, noisy.witness()
    (<Bits 0.1887218755>, <Bits 0.04556599708>, Witness(x='x1', u='u1'))
    >>> noisy.distribution(y="y1"), noisy.posterior("u1", of="x")["x1"]
    ({'u1': Fraction(3, 4), 'u2': Fraction(1, 4)}, Fraction(5, 8))
    >>> noisy.forward()[0], noisy.sample(y="y1") in noisy.u
    ((Fraction(3, 4), Fraction(1, 4)), True)
    >>> Mechanism.from_backward(*noisy.backward(), joint=noisy.joint) == noisy
    True
    >>> noisy.on([[1, 1], [2, 2]]).independent, noisy.k_independent(1), noisy.leakage_about("aa")
    (True, False, <Bits 0>)
    >>> noisy.time_share(noisy.then([[1], [1]]), "1/2").utility == noisy.utility / 2
    True
    """

    observe: Observe
    #: `x`, `y` and `u` are labels. `x` is empty for a public mechanism that has no table.
    x: Labels
    y: Labels
    u: Labels
    joint: Joint | None
    _kernel: Kernel

    def __init__(
        self, matrix: Any, joint: Joint | None = None, *, u: Iterable[object] | None = None
    ) -> None:
        kernel, x, y, outputs = kernels.from_matrix(matrix, u)
        self._set(observe="full" if x else "public", x=x, y=y, u=outputs, _kernel=kernel)
        self._set(joint=None)
        if joint is not None:
            self._set(**vars(self.on(joint)))

    @classmethod
    def from_backward(
        cls, p_u: Any, posteriors: Any, *, u: Iterable[object] | None = None, joint: Joint
    ) -> Mechanism:
        """The mechanism with outputs of probability `p_u`, labelled `u`, and these `posteriors`.

        They are indexed [u][x][y] or [u][y]. Raises `InputError` unless they average to `joint`.
        """
        joint = as_joint(joint)
        observe, kernel, size = kernels.from_backward(p_u, posteriors, joint)
        return build(kernel, observe, joint, as_labels(u, size, "u"))

    def on(self, joint: Joint | Any) -> Mechanism:
        """The same mechanism under the table `joint`, matched by label, or else by position.

        Raises `InputError` if the table has an input that the mechanism does not cover.
        """
        joint = as_joint(joint)
        x = self.x if self.observe == "full" else ()
        kernel = kernels.align(self._kernel, x, self.seen, joint, self.observe)
        return build(kernel, self.observe, joint, self.u)

    @property
    def seen(self) -> Labels:
        """The labels of Y, or of the other columns where the mechanism sees those instead."""
        return kernels.seen_labels(self.joint, self.observe) if self.joint else self.y

    @property
    def weights(self) -> Mapping[Cell, Row]:
        """The sparse forward form: (x index or None, index in `seen`) → pairs (u index, weight)."""
        return MappingProxyType(self._kernel)

    def forward(self) -> tuple[Any, ...]:
        """The probabilities p(u|x,y) indexed [x][y][u], p(u|y) indexed [y][u], or p(u|s)."""

        def rows(x: int | None) -> tuple[tuple[Fraction, ...], ...]:
            sparse = (kernels.shares(self._kernel.get((x, y), ())) for y in range(len(self.seen)))
            return tuple(_dense(row, len(self.u)) for row in sparse)

        return rows(None) if self.observe != "full" else tuple(map(rows, range(len(self.x))))

    def backward(self) -> tuple[tuple[Fraction, ...], tuple[Any, ...]]:
        """p(u), and p(x,y|u) indexed [u][x][y] or p(y|u) indexed [u][y]."""
        width = len(self.y)
        if self.observe != "full":
            return self.p_u, tuple(_dense(u.shares(u.useful), width) for u in self._outputs)
        by_output: list[dict[int, Fraction]] = [{} for _ in self.u]
        for (x, y), row in self._kernel.items():
            if mass := self._table.p_xy[x or 0][y]:
                for u, p in kernels.shares(row).items():
                    by_output[u][(x or 0) * width + y] = mass * p / self.p_u[u]
        flat = (_dense(posterior, width * len(self.x)) for posterior in by_output)
        return self.p_u, tuple(
            tuple(cells[i : i + width] for i in range(0, len(cells), width)) for cells in flat
        )

    def distribution(
        self, *, x: object = None, y: object = None, seen: object = None
    ) -> dict[str, Fraction]:
        """The nonzero p(u|x,y), by label, for a record with the labels `x` and `y`.

        A public mechanism needs only `y`, and one that sees other columns only their label `seen`.
        Raises `InputError` for a label that is missing, unknown or not covered.
        """
        return {self.u[u]: p for u, p in kernels.shares(self._row(x, y, seen)).items()}

    def posterior(self, u: object, of: Literal["x", "y"] = "y") -> dict[str, Fraction]:
        """The nonzero p(y|u) by label, or p(x|u) if `of` is "x".

        Raises `InputError` if `u` is not the label of an output.
        """
        if of not in ("x", "y"):
            raise InputError(f'of is {quoted(of)}; it must be "x" or "y"')
        output = self._outputs[self._index("u", u)]
        labels, masses = (self.y, output.useful) if of == "y" else (self.x, output.private)
        shares = output.shares(masses)
        return {labels[i]: shares[i] for i in sorted(shares)}

    def sample(
        self,
        *,
        x: object = None,
        y: object = None,
        seen: object = None,
        rng: random.Random | None = None,
    ) -> str:
        """The label of one exact draw from `distribution`, with its `x`, `y`, `seen` and errors.

        The randomness is the system's, unless `rng` is a `random.Random`.
        """
        if rng is not None and not hasattr(rng, "randrange"):
            raise InputError("rng must be a random.Random, which draws integers of any length")
        row = self._row(x, y, seen)
        draw = (rng or random.SystemRandom()).randrange(sum(weight for _, weight in row))
        for u, weight in row[:-1]:
            draw -= weight
            if draw < 0:
                return self.u[u]
        return self.u[row[-1][0]]

    @cached_property
    def p_u(self) -> tuple[Fraction, ...]:
        """The probabilities of the outputs."""
        return tuple(from_fmpq(output.probability) for output in self._outputs)

    @cached_property
    def utility(self) -> Bits:
        """I(Y;U)."""
        remaining = remaining_entropy((output, output.useful) for output in self._outputs)
        return count_entropy(self._table.column_counts) - remaining

    @cached_property
    def leakage(self) -> Bits:
        """I(X;U)."""
        if self.independent:
            return Bits(0)
        remaining = remaining_entropy((output, output.private) for output in self._outputs)
        return count_entropy(self._table.row_counts) - remaining

    def leakage_about(self, values: Sequence[object]) -> Bits:
        """I(Z;U) for a function Z of X, whose `values` are given in the order of X's labels."""
        place = {value: z for z, value in enumerate(dict.fromkeys(values))}

        def merged(masses: Iterable[tuple[int, Any]]) -> dict[int, Any]:
            found: dict[int, Any] = {}
            for x, mass in masses:
                found[place[values[x]]] = found.get(place[values[x]], 0) + mass
            return found

        remaining = remaining_entropy((u, merged(u.private.items())) for u in self._outputs)
        return count_entropy(merged(enumerate(self._table.row_counts)).values()) - remaining

    @property
    def independent(self) -> bool:
        """Whether U is exactly independent of X. If not, `witness()` shows where."""
        return not self._exposed

    def k_independent(self, k: int) -> bool:
        """Whether at least `k` values of X have p(x|u) = p(x) for every u. See `witness(k)`."""
        return self.witness(k) is None

    def witness(self, k: int | None = None) -> Witness | None:
        """A pair (x, u) against independence, or against `k`-independence; None if that holds.

        Values of X with zero probability do not count toward k.
        """
        hidden = sum(map(bool, self._table.row_counts)) - len(self._exposed)
        if not self._exposed or (k is not None and hidden >= k):
            return None
        x = min(self._exposed)
        return Witness(self.x[x], self.u[self._exposed[x]])

    def then(self, channel: Mechanism | Any, *, u: Iterable[object] | None = None) -> Mechanism:
        """The mechanism that passes U on through `channel`, to outputs labelled `u`.

        `channel` is a matrix indexed [u][v], or a public mechanism; anything else, or one that does
        not fit the outputs, raises `InputError`.
        """
        second = channel if isinstance(channel, Mechanism) else Mechanism(channel)
        if second.observe != "public":
            raise InputError("the second stage sees only U, so it must be a matrix indexed [u][v]")
        places = kernels.match_labels(self.u, second.y, "y", "the second stage")
        kernel = kernels.compose(self._kernel, [second._kernel.get((None, i), ()) for i in places])
        outputs = second.u if u is None else as_labels(u, len(second.u), "u")
        return build(kernel, self.observe, self.joint or (self.x, self.y), outputs)

    def time_share(self, other: Mechanism, weight: Number) -> Mechanism:
        """The mechanism that is this one with probability `weight`, else `other`; U shows which.

        Raises `InputError` for a weight outside 0 to 1, or if the two have different inputs.
        """
        share = to_fraction(weight, "the weight")
        if not 0 <= share <= 1:
            raise InputError(f"the weight is {quoted(weight)}; it must be from 0 to 1")
        joint = self.joint or other.joint
        parts = [m if joint is None or m.joint is joint else m.on(joint) for m in (self, other)]
        if share in (0, 1):
            return parts[0] if share else parts[1]
        first, second = parts
        x = first.x or second.x
        mixed = first.observe != second.observe and "columns" in (first.observe, second.observe)
        if mixed or first.y != second.y or (second.x and second.x != x):
            raise InputError("the two mechanisms have different inputs")
        observe = first.observe if first.observe == second.observe else "full"
        given = [
            kernels.widen(m._kernel, len(x)) if observe == "full" else m._kernel for m in parts
        ]
        kernel = kernels.mix(given[0], given[1], len(first.u), share)
        outputs = (*(f"1:{u}" for u in first.u), *(f"2:{u}" for u in second.u))
        return build(kernel, observe, joint or (x, first.y), outputs)

    @property
    def _table(self) -> Joint:
        if self.joint is None:
            raise InputError("this mechanism has no table yet; give it one with .on(joint)")
        return self.joint

    @cached_property
    def _outputs(self) -> list[Output]:
        return outputs_of(self._kernel, self._table, self.observe, len(self.u))

    @cached_property
    def _exposed(self) -> dict[int, int]:
        """For each x whose probability some output changes, the first such output."""
        total, counts = self._table.total, self._table.row_counts
        hidden, exposed = [x for x, count in enumerate(counts) if count], {}
        for u, (_, _, size, _, masses) in enumerate(self._outputs):
            if size:
                changed = [x for x in hidden if masses.get(x, 0) * total != size * counts[x]]
                exposed.update(dict.fromkeys(changed, u))
                hidden = [x for x in hidden if x not in exposed] if changed else hidden
        return exposed

    @cached_property
    def _positions(self) -> dict[str, dict[str, int]]:
        named = {"x": self.x, "y": self.y, "u": self.u, "s": self.seen}
        return {key: {label: i for i, label in enumerate(labels)} for key, labels in named.items()}

    def _index(self, letter: str, label: object) -> int:
        index = self._positions[letter].get(str(label))
        if index is None:
            raise InputError(f"{quoted(label)} is not a value of {letter.upper()}")
        return index

    def _row(self, x: object, y: object, seen: object) -> Row:
        if self.observe == "columns" and seen is None:
            raise InputError("the mechanism sees other columns: give their value as seen")
        if self.observe == "full" and x is None:
            raise InputError("under full observation the mechanism needs x as well as y")
        second = self._index("s", seen) if self.observe == "columns" else self._index("y", y)
        cell = (self._index("x", x) if self.observe == "full" else None, second)
        if cell not in self._kernel:
            raise InputError(
                f"the mechanism does not cover {kernels.name(cell, self.x, self.seen)}"
            )
        return self._kernel[cell]

    def _identity(self) -> tuple[object, ...]:
        rows = frozenset(
            (cell, tuple(u for u, _ in row), primitive(weight for _, weight in row))
            for cell, row in self._kernel.items()
        )
        return self.observe, self.x if self.observe == "full" else (), self.seen, self.u, rows

    def __eq__(self, other: object) -> bool:
        """Equal labels and probabilities, whatever the tables."""
        if not isinstance(other, Mechanism):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        return build, (self._kernel, self.observe, self.joint or (self.x, self.y), self.u)

    def __repr__(self) -> str:
        return f"<Mechanism: {self.observe} observation, {len(self.u)} outputs>"

    def _repr_html_(self) -> str:
        cells = sorted(self._kernel, key=lambda cell: (cell[0] or 0, cell[1]))
        rows = [self.seen[y] if x is None else f"{self.x[x]}, {self.y[y]}" for x, y in cells]

        def entry(i: int, u: int) -> Fraction:
            row = dict(self._kernel[cells[i]])
            return Fraction(row.get(u, 0), sum(row.values()))

        given = {"full": "x, y", "public": "y", "columns": "s"}[self.observe]
        return html_table(f"p(u | {given})", rows, self.u, entry)


def build(
    kernel: Kernel, observe: Observe, inputs: Joint | tuple[Labels, Labels], outputs: Labels | int
) -> Mechanism:
    """A mechanism from its sparse form, on a table or on bare labels (x, y).

    Validated like any other: weights are positive, and every cell that can occur is covered.
    """
    joint = inputs if isinstance(inputs, Joint) else None
    x, y = (inputs.x, inputs.y) if isinstance(inputs, Joint) else inputs
    u = as_labels(None, outputs, "u") if isinstance(outputs, int) else outputs
    seen = kernels.seen_labels(joint, observe) if joint else y
    kernels.validate(kernel, observe, x, seen, len(u), joint)
    mechanism = Mechanism.__new__(Mechanism)
    mechanism._set(observe=observe, x=x, y=y, u=u, joint=joint, _kernel=kernel)
    return mechanism


def whole_outputs(mechanism: Mechanism) -> Sequence[Output]:
    """The backward form on whole numbers."""
    return mechanism._outputs


def with_readable_outputs(mechanism: Mechanism) -> Mechanism:
    """The same mechanism, each output named after the values of Y that it points to."""
    names: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for output in mechanism._outputs:
        name = stem = _pointed_to(output, mechanism.y, mechanism.observe == "columns")
        while name in names:
            repeats[stem] = repeats.get(stem, 1) + 1
            name = f"{stem} #{repeats[stem]}"
        names[name] = None
    renamed = Mechanism.__new__(Mechanism)
    renamed._set(**{**vars(mechanism), "u": tuple(names)})
    vars(renamed).pop("_positions", None)
    return renamed


def _pointed_to(output: Output, y: Labels, with_shares: bool) -> str:
    """Where Y is not seen, an output seldom rules a value out, and its odds are what it tells."""
    likeliest = sorted(sorted(output.useful), key=output.useful.__getitem__, reverse=True)
    if with_shares and len(likeliest) > 1:
        shares = output.shares(output.useful)
        shown = likeliest[: min(len(likeliest) - 1, 2)]
        return " or ".join(f"{y[i]} ({min(float(shares[i]), 0.999):.1%})" for i in shown)
    name = " or ".join([y[i] for i in likeliest[:3]]) or "never"
    return f"{name} or {len(likeliest) - 3} more" if len(likeliest) > 3 else name


def _dense(sparse: Mapping[int, Fraction], size: int) -> tuple[Fraction, ...]:
    zero = Fraction(0)
    return tuple(sparse.get(index, zero) for index in range(size))
