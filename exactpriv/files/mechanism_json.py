"""The mechanism file, to and from values. docs/format.md is its specification.

Reading only parses: whether anything in the file is true is for the checker to say.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactpriv.check.certificates import Certificate
from exactpriv.check.checker import Verdict
from exactpriv.core import kernels
from exactpriv.core.bits import Bits
from exactpriv.core.collector import collector_paused
from exactpriv.core.errors import FalseClaimError, InputError
from exactpriv.core.kernels import Cell, Kernel
from exactpriv.core.limits import MAX_LINKS
from exactpriv.core.mechanism import Mechanism, build
from exactpriv.core.problem import Problem
from exactpriv.core.rationals import against_one, round_decimal
from exactpriv.files import certificate_json, problem_json, source_json
from exactpriv.files.certificate_json import certificate_from_json, certificate_to_json
from exactpriv.files.json_values import Node, number_text

FORMAT = "exactpriv-mechanism"
VERSION = 2
#: For each claim that is an amount, the key that holds its digits.
_UNITS = {
    **dict.fromkeys(("utility", "leakage", "upper_bound", "combined_leakage"), "bits"),
    **dict.fromkeys(("loss", "least_loss"), "decimal"),
}
#: The keys that come last, with a line for each row.
_TABLES = ("joint", "seen_joint", "mechanism")


@dataclass(frozen=True)
class Contents:
    """What a file states."""

    problem: Problem
    mechanism: Mechanism
    certificate: Certificate
    #: Each claim by name: a rounded amount or a truth value.
    claims: dict[str, Fraction | bool]


def claims_of(verdict: Verdict) -> dict[str, Bits | Fraction | bool]:
    """What a file claims, exactly."""
    names = _claim_names(verdict.problem.separately, verdict.problem.loss is not None)
    return {
        name: verdict.mechanism.leakage if name == "combined_leakage" else getattr(verdict, name)
        for name in names
    }


def digits(value: Bits | Fraction) -> str:
    """An amount as a file rounds it."""
    return value.decimal() if isinstance(value, Bits) else format(round_decimal(value, 30), "f")


def _claim_names(separately: bool, loss: bool) -> tuple[str, ...]:
    always = "utility", "leakage", "upper_bound", "independent", "optimal"
    return always + ("combined_leakage",) * separately + ("loss", "least_loss") * loss


@collector_paused()
def dumps(verdict: Verdict) -> str:
    """The text of a mechanism file. Equal verdicts give equal text."""
    mechanism, stated = verdict.mechanism, problem_json.problem_to_json(verdict.problem)
    width = sum(map(bool, verdict.problem.joint.column_counts))
    links = [
        [x, y, u, number_text(p)]
        for (x, y), row in sorted(mechanism.weights.items(), key=lambda item: item[0])
        for u, p in kernels.shares(row).items()
    ]
    document = {
        "format": FORMAT,
        "version": VERSION if _needs_version_2(stated, verdict.certificate, width) else 1,
        **{key: stated.pop(key) for key in ("observe", "x", "y")},
        "u": mechanism.u,
        **{key: value for key, value in stated.items() if key not in _TABLES},
        "claims": {
            name: value if isinstance(value, bool) else {_UNITS[name]: digits(value)}
            for name, value in claims_of(verdict).items()
        },
        **{key: stated[key] for key in _TABLES if key in stated},
        "mechanism": links,
        "certificate": certificate_to_json(verdict.certificate),
    }
    return "{\n" + ",\n".join(_entry(key, value) for key, value in document.items()) + "\n}\n"


def _needs_version_2(keys: Mapping[str, Any], certificate: Certificate, width: int) -> str | None:
    """The first thing in a file that a reader of version 1 would refuse or overlook."""
    new = [key for key in problem_json.VERSION_2 if key in keys]
    new += [f"source.{key}" for key in source_json.VERSION_2 if key in keys["source"]]
    if not certificate_json.is_version_1(certificate, width):
        new.append("its certificate")
    return new[0] if new else None


def _entry(key: str, value: Any) -> str:
    if key in _TABLES:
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
    stated = problem_json.Stated(document)
    outputs = problem_json.labels(document["u"], "u")
    links = _links(document["mechanism"], stated, len(outputs))
    certificate = certificate_from_json(document["certificate"])
    if version == 1 and (new := _needs_version_2(document.value, certificate, stated.width)):
        raise InputError(f"it says version 1, but {new} needs version 2")
    names = _claim_names(bool(stated.parts), stated.loss is not None)
    given = document["claims"].only(*names)
    claims: dict[str, Fraction | bool] = {
        name: given[name].only(unit)[unit].number() if unit else given[name].flag()
        for name, unit in zip(names, map(_UNITS.get, names), strict=True)
    }

    problem = stated.problem()
    joint, observe = problem.joint, problem.observe
    kernel: Kernel = {}
    for cell in {**kernels.cell_counts(joint, observe), **links}:
        if (total := sum(links.get(cell, {}).values())) != 1:
            place = kernels.name(cell, joint.x, kernels.seen_labels(joint, observe))
            raise FalseClaimError(f"the mechanism sums to {against_one(total)} at {place}, not 1")
        kernel[cell] = kernels.to_row(links[cell])
    return Contents(problem, build(kernel, observe, joint, outputs), certificate, claims)


def _links(
    node: Node, stated: problem_json.Stated, outputs: int
) -> dict[Cell, dict[int, Fraction]]:
    links: dict[Cell, dict[int, Fraction]] = {}
    full, height, width = stated.observe == "full", len(stated.x), len(stated.seen or stated.y)
    for link in node.items(MAX_LINKS):
        x, y, u, p = link.items(exactly=4)
        if not full and x.value is not None:
            raise x.error(f"null under {stated.observe} observation")
        row = links.setdefault((x.index(height) if full else None, y.index(width)), {})
        if u.index(outputs) in row:
            raise InputError(f"{link.place} repeats an earlier entry")
        row[u.index()] = p.probability()
    return links
