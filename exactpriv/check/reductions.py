"""Bounds from smaller tables with the same answer. docs/format.md has the proofs."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

from exactpriv.check.certificates import Blocks, Certificate, Line, Proportional
from exactpriv.core.bits import Bits
from exactpriv.core.errors import FalseClaimError, InputError, quoted
from exactpriv.core.grouping import Groups
from exactpriv.core.joint import Joint
from exactpriv.core.measures import mean_entropy
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import primitive

#: Reductions inside one another. Classes and then blocks leave nothing to reduce.
MAX_DEPTH = 4
#: Certificates for one block. A mean of many lines is never better than one of two.
MAX_BOUNDS = 2

Weighted: TypeAlias = Sequence[tuple[Fraction, Line]]


def reduced_line(
    problem: Problem,
    certificate: Blocks | Proportional,
    proved: Callable[[Problem, Certificate], Line],
) -> Line:
    """The line that a reduction proves, given a way to check the certificates inside it."""
    if not problem.in_paper:
        raise FalseClaimError("a reduction holds only where X and Y alone make the problem")
    _require_shallow(certificate, MAX_DEPTH)
    joint = problem.joint

    def inner(table: Joint, evidence: Certificate) -> Line:
        return proved(Problem(table, problem.observe), evidence)

    if isinstance(certificate, Proportional):
        _confirm_classes(joint, certificate.classes)
        merged = inner(merge_columns(joint, certificate.classes), certificate.inner)
        line = line_of_classes(joint, certificate.classes, merged)
    else:
        _confirm_blocks(joint, certificate)
        parts = []
        for rows, bounds in certificate.blocks:
            table = block_table(joint, rows)
            parts.append((rows, [(weight, inner(table, evidence)) for weight, evidence in bounds]))
        line = line_of_blocks(joint, parts)
    if not line.holds_at(problem.budget):
        raise FalseClaimError("an inner certificate holds only for a leakage budget of 0")
    return line


def merge_columns(joint: Joint, classes: Groups) -> Joint:
    """The table of (X, C), where C tells only which class Y is in."""
    return Joint([[sum(row[y] for y in group) for group in classes] for row in joint.counts])


def line_of_classes(joint: Joint, classes: Groups, merged: Line) -> Line:
    """The line for (X, C), raised by H(Y|C)."""
    masses = ([joint.column_counts[y] for y in group] for group in classes)
    return Line(merged.intercept + mean_entropy(masses, joint.total), merged.slope)


def block_columns(joint: Joint, rows: Sequence[int]) -> list[int]:
    """The columns in which these rows have a nonzero cell."""
    return sorted({y for x in rows for y, count in enumerate(joint.counts[x]) if count})


def block_table(joint: Joint, rows: Sequence[int]) -> Joint:
    """The table given that X is among these rows."""
    columns = block_columns(joint, rows)
    return Joint([[joint.counts[x][y] for y in columns] for x in rows])


def block_share(joint: Joint, rows: Sequence[int]) -> Fraction:
    """The probability that X is among these rows."""
    return Fraction(sum(joint.row_counts[x] for x in rows), joint.total)


def line_of_blocks(joint: Joint, parts: Sequence[tuple[Sequence[int], Weighted]]) -> Line:
    """The mean of the blocks' intercepts, with the greatest of their slopes and 1."""
    intercept = Bits.sum(
        line.intercept * (block_share(joint, rows) * weight)
        for rows, lines in parts
        for weight, line in lines
    )
    if any(line.slope is None for _, lines in parts for _, line in lines):
        return Line(intercept)
    slopes = (sum(weight * (line.slope or 0) for weight, line in lines) for _, lines in parts)
    return Line(intercept, max(Fraction(1), *map(Fraction, slopes)))


def _confirm_classes(joint: Joint, classes: Groups) -> None:
    if not _partitions(classes, joint.column_counts):
        raise FalseClaimError("the certificate's classes do not partition the values of Y")
    columns = list(zip(*joint.counts, strict=True))
    for first, *others in classes:
        for y in others:
            if primitive(columns[y]) != primitive(columns[first]):
                pair = f"{quoted(joint.y[first])} and {quoted(joint.y[y])}"
                raise FalseClaimError(f"the certificate merges {pair}, which differ in p(x|y)")


def _confirm_blocks(joint: Joint, certificate: Blocks) -> None:
    if not _partitions(tuple(block.rows for block in certificate.blocks), joint.row_counts):
        raise FalseClaimError("the certificate's blocks do not partition the values of X")
    taken: set[int] = set()
    for rows, bounds in certificate.blocks:
        columns = block_columns(joint, rows)
        if shared := taken.intersection(columns):
            label = quoted(joint.y[min(shared)])
            raise FalseClaimError(f"two of the certificate's blocks share the value {label} of Y")
        taken.update(columns)
        weights = [weight for weight, _ in bounds]
        if sum(weights) != 1 or min(weights) <= 0:
            raise FalseClaimError("the weights of a block's bounds are not positive with sum 1")


def _partitions(groups: Groups, counts: Sequence[int]) -> bool:
    present = [index for index, count in enumerate(counts) if count]
    return all(groups) and sorted(index for group in groups for index in group) == present


def _require_shallow(certificate: Certificate, depth: int) -> None:
    if isinstance(certificate, Proportional):
        inside = [certificate.inner]
    elif isinstance(certificate, Blocks):
        inside = [inner for block in certificate.blocks for _, inner in block.bounds]
    else:
        return
    if not depth:
        raise InputError(f"the certificate's reductions are nested more than {MAX_DEPTH} deep")
    for inner in inside:
        _require_shallow(inner, depth - 1)
