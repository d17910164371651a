"""The kinds of evidence for an upper bound. Plain data: nothing here is trusted."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

from exactpriv.core.grouping import Groups

#: A sparse vector: pairs (index, positive whole number) in order of index.
Column: TypeAlias = tuple[tuple[int, int], ...]
TheoremName: TypeAlias = Literal["entropy", "theorem2", "integral", "rank", "monge"]


@dataclass(frozen=True)
class Theorem:
    """A bound in closed form, whose conditions the checker confirms."""

    name: TheoremName


@dataclass(frozen=True)
class DualSystem:
    """Duals, stated as `offset` plus the solution of a square linear system.

    The solution is 0 outside `unknowns` and prices each `tight` column at exactly its cost.
    Written out, the same duals would be thousands of times as long.
    """

    tight: tuple[Column, ...]
    unknowns: tuple[int, ...]
    offset: tuple[Fraction, ...]


@dataclass(frozen=True)
class FunctionDual:
    """Duals μ(z, y) that bound G_0, at index z·|Y| + y for group z."""

    groups: Groups
    duals: DualSystem


@dataclass(frozen=True)
class VertexDual:
    """Duals ν(y) that bound g_0."""

    duals: DualSystem


@dataclass(frozen=True)
class Holder:
    """A multiplier λ > 1, weights w(z, y) and a ceiling M that bound G_ε at every ε."""

    groups: Groups
    multiplier: Fraction
    weights: tuple[tuple[Fraction, ...], ...]
    ceiling: Fraction


Certificate: TypeAlias = Theorem | FunctionDual | VertexDual | Holder
