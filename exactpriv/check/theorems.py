"""Upper bounds in closed form, and the conditions of the theorems that need some."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from flint import fmpq, fmpz_mat

from exactpriv.check.certificates import Line
from exactpriv.core.bits import Bits, log_sum
from exactpriv.core.errors import FalseClaimError, quoted
from exactpriv.core.grouping import equal_rows
from exactpriv.core.joint import Joint
from exactpriv.core.measures import count_entropy, mean_entropy
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import from_fmpq


def entropy_line(problem: Problem) -> Line:
    """The least at this budget of I(Y;S), which is H(Y) if Y is seen, and each ε + H(Y|secret)."""
    joint = problem.joint
    most = count_entropy(joint.column_counts)
    if problem.observe == "columns":
        most -= mean_entropy(([n for _, n in row] for row in problem.useful.given), problem.total)
    lines = [Line(most, 0)]
    for values in problem.secret_values:
        rows: dict[str, list[tuple[int, ...]]] = {}
        for value, row in zip(values, joint.counts, strict=True):
            rows.setdefault(value, []).append(row)
        merged = (list(map(sum, zip(*group, strict=True))) for group in rows.values())
        lines.append(Line(mean_entropy(merged, joint.total), 1))
    return min(lines, key=lambda line: line.at(problem.budget))


def common_mass(joint: Joint) -> Fraction:
    """Σ_y min_x p(y|x), over the x of positive probability."""
    channel = [[fmpq(c, n) for c in row] for row, n in _present_rows(joint)]
    return from_fmpq(sum((min(column) for column in zip(*channel, strict=True)), fmpq(0)))


def theorem2_bound(joint: Joint) -> Bits:
    """H(Y) − (1 − Σ_y min_x p(y|x))·H_b(min_x p(x))."""
    rarest = min(n for _, n in _present_rows(joint))
    lost = count_entropy([rarest, joint.total - rarest]) * (1 - common_mass(joint))
    return count_entropy(joint.column_counts) - lost


def integral_bound(joint: Joint) -> Bits:
    """H(Y) − Σ_y ∫ φ(P{x : p(y|x) ≥ t}) dt, with φ(p) = −p log p. See docs/theorems.md."""
    rows = _present_rows(joint)

    def terms() -> Iterator[tuple[int, fmpq]]:
        for y in range(len(joint.y)):
            levels = sorted([(fmpq(row[y], n), n) for row, n in rows], reverse=True)
            count = 0
            for (level, n), (following, _) in pairwise([*levels, (fmpq(0), 0)]):
                count += n
                mass = fmpq(count, joint.total)
                yield int(mass.q), (level - following) * mass
                yield int(mass.p), (following - level) * mass

    return count_entropy(joint.column_counts) - log_sum(terms())


def ternary_bound(joint: Joint) -> Bits:
    """G_0 for a table with three different rows p(·|x). See docs/theorems.md."""
    groups = equal_rows(joint)
    if len(groups) != 3:
        raise FalseClaimError(
            f"the certificate needs three different rows p(y|x), but there are {len(groups)}"
        )
    sizes = [sum(joint.row_counts[x] for x in group) for group in groups]
    rows = [(joint.counts[group[0]], joint.row_counts[group[0]]) for group in groups]
    scale = math.prod(n for _, n in rows)
    levels = [[count * (scale // n) for count in row] for row, n in rows]
    common = sum(map(min, *levels))
    left, lost = scale - common, Bits(0)
    for k in sorted(range(3), key=sizes.__getitem__):
        paired = min(sum(map(min, *levels[:k], *levels[k + 1 :])) - common, left)
        lost += count_entropy([sizes[k], joint.total - sizes[k]]) * paired
        left -= paired
    return count_entropy(joint.column_counts) - (lost + count_entropy(sizes) * left) / scale


def rank(joint: Joint) -> int:
    """The exact rank of the table, which is that of p(x|y)."""
    return int(fmpz_mat([list(row) for row in joint.counts]).rank())


def confirm_full_rank(joint: Joint) -> None:
    """If the columns are linearly independent, p(x|u) = p(x) forces p(y|u) = p(y): g_0 = 0."""
    found, columns = rank(joint), sum(map(bool, joint.column_counts))
    if found != columns:
        raise FalseClaimError(f"the certificate needs rank {columns}, but the rank is {found}")


def confirm_monge(mechanism: Mechanism, joint: Joint) -> None:
    """A private p(u|y) for binary X is optimal if its outputs pair values of Y in sorted order.

    docs/theorems.md has the proof.
    """
    _, positions = _binary_order(joint)
    supports: list[list[int]] = [[] for _ in mechanism.u]
    for (_, y), row in mechanism.weights.items():
        if y in positions:
            for u, _ in row:
                supports[u].append(positions[y])
    pairs = []
    for label, support in zip(mechanism.u, supports, strict=True):
        if len(support) == 2 and min(support) < 0 < max(support):
            pairs.append((min(support), max(support), label))
        elif support not in ([], [0]):
            raise FalseClaimError(
                f"the certificate fails: output {quoted(label)} is neither one value of Y with "
                "p(x|y) = p(x) nor two on opposite sides of it"
            )
    for (_, high, label), (_, next_high, next_label) in pairwise(sorted(pairs)):
        if high > next_high:
            raise FalseClaimError(
                f"the certificate fails: outputs {quoted(label)} and {quoted(next_label)} "
                "would tell more with their partners exchanged"
            )


def pairing_bound(joint: Joint) -> Bits:
    """g_0 for a binary X: the utility of the sorted pairing. See docs/theorems.md."""
    excess, positions = _binary_order(joint)
    ranked = sorted(positions, key=positions.__getitem__)
    lows, highs = [y for y in ranked if excess[y] < 0], [y for y in ranked if excess[y] > 0]
    left, outputs = {y: abs(e) for y, e in excess.items()}, []
    while lows:  # both sides run dry together
        pair = lows[-1], highs[-1]
        flow = min(left[y] for y in pair)
        outputs.append([fmpq(flow * joint.column_counts[y], abs(excess[y])) for y in pair])
        for side in lows, highs:
            left[side[-1]] -= flow
            if not left[side[-1]]:
                side.pop()
    return count_entropy(joint.column_counts) - mean_entropy(outputs, joint.total)


def _binary_order(joint: Joint) -> tuple[dict[int, int], dict[int, int]]:
    """Whole numbers in proportion to p(y)·d_y, and with the sign and order of d_y.

    Here d_y = p(x0|y) − p(x0), for the y that occur.
    """
    rows, sizes = _present_rows(joint), joint.column_counts
    if len(rows) > 2:
        raise FalseClaimError(f"the certificate needs a binary X, but X has {len(rows)} values")
    first, first_total = rows[0]
    excess = {y: first[y] * joint.total - first_total * n for y, n in enumerate(sizes) if n}
    # Two quotients that differ do so by at least 1 / max(sizes)², which the shift brings up to 1.
    shift = 2 * max(sizes).bit_length()
    return excess, {y: (e << shift) // sizes[y] for y, e in excess.items()}


def _present_rows(joint: Joint) -> list[tuple[tuple[int, ...], int]]:
    return [(row, n) for row, n in zip(joint.counts, joint.row_counts, strict=True) if n]
