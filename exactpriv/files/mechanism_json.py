"""The mechanism file, to and from values. docs/format.md is its specification.

Reading only parses: whether anything in the file is true is for the checker to say.
"""

import json
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactpriv.check.certificates import Certificate
from exactpriv.core import kernels
from exactpriv.core.arrays import as_labels
from exactpriv.core.bits import Bits, log_sum
from exactpriv.core.collector import collector_paused
from exactpriv.core.errors import FalseClaimError, InputError
from exactpriv.core.joint import Joint
from exactpriv.core.kernels import Cell, Kernel
from exactpriv.core.limits import MAX_CELLS, MAX_LINKS
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.core.rationals import short_text, to_fmpq
from exactpriv.files import certificate_json, source_json
from exactpriv.files.certificate_json import certificate_from_json, certificate_to_json
from exactpriv.files.json_values import Node, number_text
from exactpriv.files.source_json import source_from_json, source_to_json

FORMAT = "exactpriv-mechanism"
VERSION = 2
_AMOUNTS = ("utility", "leakage", "upper_bound")
CLAIMS = (*_AMOUNTS, "independent", "optimal")


@dataclass(frozen=True)
class Contents:
    """What a file states."""

    mechanism: Mechanism
    budget: Bits
    certificate: Certificate
    #: Each claim by name: a rounded amount or a truth value.
    claims: dict[str, Fraction | bool]


@collector_paused()
def dumps(
    mechanism: Mechanism, budget: Bits, certificate: Certificate, claims: dict[str, Bits | bool]
) -> str:
    """The text of a mechanism file. Equal arguments give equal text."""
    joint = mechanism.joint
    assert joint is not None  # the checker has passed it
    links = [
        [x, y, u, number_text(p)]
        for (x, y), row in sorted(mechanism.weights.items(), key=lambda item: item[0])
        for u, p in kernels.shares(row).items()
    ]
    released = certificate_json.is_version_1(certificate) and source_json.is_version_1(joint.source)
    document = {
        "format": FORMAT,
        "version": 1 if released else VERSION,
        "observe": mechanism.observe,
        "x": joint.x,
        "y": joint.y,
        "u": mechanism.u,
        "source": source_to_json(joint.source),
        "budget": [[number_text(n), number_text(c)] for n, c in budget.terms],
        "claims": {
            name: value if isinstance(value, bool) else {"bits": value.decimal()}
            for name, value in claims.items()
        },
        "joint": [list(map(number_text, row)) for row in joint.p_xy],
        "mechanism": links,
        "certificate": certificate_to_json(certificate),
    }
    return "{\n" + ",\n".join(_entry(key, value) for key, value in document.items()) + "\n}\n"


def _entry(key: str, value: Any) -> str:
    """One key of the file, with a line for each row of its tables."""
    if key in ("joint", "mechanism"):
        return f' "{key}": [\n  ' + ",\n  ".join(map(json.dumps, value)) + "\n ]"
    return f' "{key}": {json.dumps(value)}'


@collector_paused()
def parse(document: Node) -> Contents:
    """The contents of a file. A table or mechanism that does not sum to 1 is a false claim."""
    if not isinstance(document.value, dict) or document.value.get("format") != FORMAT:
        raise InputError(f'it is not a mechanism file: its "format" is not "{FORMAT}"')
    version = document["version"].index()
    if not 1 <= version <= VERSION:
        advice = "; upgrade exactpriv" if version > VERSION else ""
        raise InputError(f"it has format version {version}, and this reads 1 to {VERSION}{advice}")
    observe = kernels.as_observe(document["observe"].text())
    x, y, u = ([label.text() for label in document[key].items(MAX_LINKS)] for key in "xyu")
    if len(x) * len(y) > MAX_CELLS:
        raise InputError(f"its table has over {MAX_CELLS:,} cells")
    cells = [
        [cell.probability() for cell in row.items(exactly=len(y))]
        for row in document["joint"].items(exactly=len(x))
    ]
    links = _links(document["mechanism"], observe == "full", (len(x), len(y), len(u)))
    terms = [term.items(exactly=2) for term in document["budget"].items(MAX_LINKS)]
    budget = log_sum((n.positive_whole(), to_fmpq(c.number())) for n, c in terms)
    certificate = certificate_from_json(document["certificate"])
    stated = document["claims"].only(*CLAIMS)
    claims: dict[str, Fraction | bool] = {
        "independent": stated["independent"].flag(),
        **{name: stated[name].only("bits")["bits"].number() for name in _AMOUNTS},
        "optimal": stated["optimal"].flag(),
    }
    source = source_from_json(document["source"].value)
    outputs = as_labels(u, len(u), "u")

    total = sum(cell for row in cells for cell in row)
    if total != 1:
        raise FalseClaimError(f"the table sums to {_against_one(total)}, not 1")
    joint = Joint(cells, x=x, y=y, source=source)
    kernel: Kernel = {}
    for cell in {**kernels.cell_counts(joint, observe), **links}:
        total = sum(links.get(cell, {}).values())
        if total != 1:
            place = kernels.name(cell, joint.x, joint.y)
            raise FalseClaimError(f"the mechanism sums to {_against_one(total)} at {place}, not 1")
        kernel[cell] = kernels.to_row(links[cell])
    return Contents(build(kernel, observe, joint, outputs), budget, certificate, claims)


def _links(node: Node, full: bool, sizes: tuple[int, int, int]) -> dict[Cell, dict[int, Fraction]]:
    links: dict[Cell, dict[int, Fraction]] = {}
    for link in node.items(MAX_LINKS):
        x, y, u, p = link.items(exactly=4)
        if not full and x.value is not None:
            raise x.error("null under public observation")
        row = links.setdefault((x.index(sizes[0]) if full else None, y.index(sizes[1])), {})
        if u.index(sizes[2]) in row:
            raise InputError(f"{link.place} repeats an earlier entry")
        row[u.index()] = p.probability()
    return links


def _against_one(total: Fraction | int) -> str:
    return f"1 {'+' if total > 1 else '-'} {short_text(abs(Fraction(total) - 1), 3)}"
