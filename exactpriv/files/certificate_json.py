"""Certificates to and from JSON."""

from fractions import Fraction
from typing import Any, get_args

from exactpriv.check.certificates import (
    Block,
    Blocks,
    Boxes,
    Certificate,
    DualSystem,
    FunctionDual,
    Holder,
    LossDual,
    Peaks,
    Proportional,
    Theorem,
    TheoremName,
    VertexDual,
)
from exactpriv.check.reductions import MAX_BOUNDS
from exactpriv.core.errors import InputError
from exactpriv.core.grouping import Groups
from exactpriv.core.limits import MAX_CELLS
from exactpriv.files.json_values import Node, number_text

_MAX_NODES = 10_000_000


def certificate_to_json(certificate: Certificate) -> dict[str, Any]:
    """The `certificate` object of a mechanism file."""
    match certificate:
        case Theorem(name):
            return {"kind": name}
        case FunctionDual(groups, duals):
            return {"kind": "function-dual", "groups": groups, **_duals_to_json(duals)}
        case VertexDual(duals):
            return {"kind": "vertex-dual", **_duals_to_json(duals)}
        case Holder(groups, multiplier, weights, ceiling, paid):
            priced = {} if paid is None else {"prices": list(map(number_text, paid))}
            return {
                "kind": "priced-holder" if priced else "holder",
                "groups": groups,
                "multiplier": number_text(multiplier),
                "weights": [list(map(number_text, row)) for row in weights],
                "ceiling": number_text(ceiling),
                **priced,
            }
        case LossDual(multipliers, prices, totals):
            return {
                "kind": "loss-dual",
                "multipliers": multipliers and list(map(number_text, multipliers)),
                "prices": [list(map(number_text, row)) for row in prices],
                "totals": list(map(number_text, totals)),
            }
        case Proportional(classes, inner):
            return {"kind": "proportional", "classes": classes, "inner": certificate_to_json(inner)}
        case Blocks(blocks):
            return {"kind": "blocks", "blocks": list(map(_block_to_json, blocks))}
        case Peaks(values, rows):
            return {"kind": "peaks", "duals": values, "prices": rows}
        case Boxes(multipliers, values, floor, splits, leaves):
            return {
                "kind": "boxes",
                "multipliers": multipliers and list(map(number_text, multipliers)),
                "duals": values,
                "floor": number_text(floor),
                "splits": splits,
                "leaves": leaves,
            }


def is_version_1(certificate: Certificate, width: int) -> bool:
    """Whether a reader of version 1 takes this certificate, where `width` values of Y occur."""
    if isinstance(certificate, Theorem):
        return certificate.name in ("entropy", "theorem2", "integral", "rank", "monge")
    if isinstance(certificate, Holder) and certificate.prices is not None:
        return False
    if isinstance(certificate, FunctionDual | Holder):
        rows = len(certificate.groups)
        return bool(rows < 32 and 3**rows * width <= 10**10 and 2**rows * width <= 10**7)
    return isinstance(certificate, VertexDual)


def certificate_from_json(node: Node) -> Certificate:
    """The inverse of `certificate_to_json`."""
    kind = node["kind"].value
    if kind in get_args(TheoremName):
        return Theorem(kind)
    if kind == "function-dual":
        return FunctionDual(_groups(node), _duals(node))
    if kind == "vertex-dual":
        return VertexDual(_duals(node))
    if kind in ("holder", "priced-holder"):
        rows = node["weights"].items(MAX_CELLS)
        weights = tuple(tuple(w.number() for w in row.items(MAX_CELLS)) for row in rows)
        paid = None if kind == "holder" else _numbers(node["prices"])
        multiplier, ceiling = node["multiplier"].number(), node["ceiling"].number()
        return Holder(_groups(node), multiplier, weights, ceiling, paid)
    if kind == "loss-dual":
        prices = tuple(map(_numbers, node["prices"].items(MAX_CELLS)))
        return LossDual(_multipliers(node), prices, _numbers(node["totals"]))
    if kind == "proportional":
        return Proportional(_groups(node, "classes"), certificate_from_json(node["inner"]))
    if kind == "blocks":
        return Blocks(tuple(map(_block, node["blocks"].items(MAX_CELLS))))
    if kind == "peaks":
        whole = tuple(row.integers() for row in node["prices"].items(MAX_CELLS))
        return Peaks(node["duals"].integers(), whole)
    if kind == "boxes":
        return _boxes(node)
    raise node["kind"].error("a known kind of certificate")


def _numbers(node: Node) -> tuple[Fraction, ...]:
    return tuple(item.number() for item in node.items(MAX_CELLS))


def _multipliers(node: Node) -> tuple[Fraction, ...] | None:
    return None if node["multipliers"].value is None else _numbers(node["multipliers"])


def _boxes(node: Node) -> Boxes:
    multipliers = _multipliers(node)
    splits = []
    for split in node["splits"].items(_MAX_NODES):
        if split.value is not None and len(split.integers()) != 2:
            raise split.error("null, or a value of Y and a point")
        splits.append(split.value and tuple(split.value))
    leaves = tuple(leaf.integers() for leaf in node["leaves"].items(_MAX_NODES))
    return Boxes(
        multipliers, node["duals"].integers(), node["floor"].number(), tuple(splits), leaves
    )


def _block_to_json(block: Block) -> dict[str, Any]:
    bounds = [[number_text(weight), certificate_to_json(inner)] for weight, inner in block.bounds]
    return {"rows": block.rows, "bounds": bounds}


def _block(node: Node) -> Block:
    pairs = [bound.items(exactly=2) for bound in node["bounds"].items(MAX_BOUNDS)]
    bounds = tuple((weight.number(), certificate_from_json(inner)) for weight, inner in pairs)
    return Block(tuple(x.index() for x in node["rows"].items(MAX_CELLS)), bounds)


def _duals_to_json(duals: DualSystem) -> dict[str, Any]:
    return {
        "tight": [[[index, number_text(w)] for index, w in column] for column in duals.tight],
        "unknowns": duals.unknowns,
        "offset": list(map(number_text, duals.offset)),
    }


def _duals(node: Node) -> DualSystem:
    tight = []
    for column in node["tight"].items(MAX_CELLS):
        pairs = [pair.items(exactly=2) for pair in column.items(MAX_CELLS)]
        entries = {index.index(): weight.positive_whole() for index, weight in pairs}
        if len(entries) != len(pairs):
            raise InputError(f"{column.place} repeats an index")
        tight.append(tuple(sorted(entries.items())))
    unknowns = tuple(index.index() for index in node["unknowns"].items(MAX_CELLS))
    offset = tuple(value.number() for value in node["offset"].items(MAX_CELLS))
    return DualSystem(tuple(tight), unknowns, offset)


def _groups(node: Node, key: str = "groups") -> Groups:
    groups = node[key].items(MAX_CELLS)
    return tuple(tuple(x.index() for x in group.items(MAX_CELLS)) for group in groups)
