"""Applies a mechanism to records, one batch at a time. docs/release.md says what that promises."""

import os
import random
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter
from pathlib import Path
from typing import Any

from exactpriv.core import kernels
from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.kernels import Cell
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.rationals import fraction_text, round_decimal
from exactpriv.core.source import Source
from exactpriv.files.atomic import FilePath, atomic_write, require_writable
from exactpriv.files.csv_out import data_cells, text_cell, text_row
from exactpriv.reading.formats.opening import open_sheet
from exactpriv.reading.labels import MISSING, Spellings, category, counted, listed
from exactpriv.reading.layout.records import Records, as_keys, names_among
from exactpriv.reading.numerals import DecimalMark
from exactpriv.reading.read import Columns
from exactpriv.reading.sheet import Batch, Layout, require_choice
from exactpriv.reading.streaming.matching import Role
from exactpriv.reading.streaming.selection import BULK_FROM, BULK_KEYS, Key, Selection
from exactpriv.tasks.result import Result, verify
from exactpriv.tasks.sampler import Urn, draw

#: Stands in for the output of a record that is left out; a real output has no bare line end.
_DROPPED = "\n"
_REMEMBERED = 20_000


@dataclass(frozen=True)
class Release:
    """What `release` wrote."""

    output: Path
    codebook: Path
    #: The records that were released, and those left out for a missing value.
    records: int
    dropped: int
    #: I(X;U) of one record's release, under the mechanism's table.
    leakage: Bits
    #: How the records were read.
    notes: tuple[str, ...]


def release(
    mechanism: FilePath | Result | Mechanism,
    records: Any,
    output: FilePath,
    *,
    codebook: FilePath | None = None,
    keep: Columns = None,
    seed: int | None = None,
    private: Columns = None,
    useful: Columns = None,
    drop_missing: bool = False,
    spellings: Spellings | None = None,
    header: bool | None = None,
    skip: int = 0,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Release:
    """Draw U for each record, and write it and a codebook as CSV, whole or not at all.

    A mechanism file is verified first. `records` is anything that `read` takes. The columns are
    those that the mechanism was designed on, unless `private` and `useful` name others.
    """
    require_choice("spellings", spellings, "merge", "keep")
    if seed is not None and not isinstance(seed, int):
        raise InputError(f"the seed is {quoted(seed)}; it must be a whole number")
    target, book = _destinations(output, codebook, mechanism, records)
    chosen, source = _checked(mechanism)
    x = Role("private", chosen.x, source.private, source.private_name, private)
    y = Role("useful", chosen.y, source.useful, source.useful_name, useful)
    needed = [x, y] if chosen.observe == "full" else [y]
    for role in needed:
        role.require_columns()
    kept = as_keys(keep, "keep")
    keys = [column.key for role in needed for column in role.columns] + kept
    if header is None and any(
        isinstance(column.key, str) for role in needed if not role.named for column in role.columns
    ):
        header = True
    layout = Layout(header, skip, delimiter, decimal, encoding, sheet)
    merge = source.merge_spellings if spellings is None else spellings == "merge"

    with open_sheet(records, layout, names_among(keys)) as opened:
        rows = Records(opened, keys)
        urns = _Urns(chosen, rows, x, y, merge, drop_missing or source.drop_missing)
        passed = _kept_places(rows, kept, x, y)
        _warn_of_limits(rows, passed, source, seed)
        rng = random.SystemRandom() if seed is None else random.Random(seed)
        separator = _separator(target)
        names = [str(rows.key(p)) if rows.header else f"column {p + 1}" for p in passed]
        written = dropped = 0
        ahead: list[Urn] = []

        def shortcut(block: str, delimiter: str, _: int) -> bool:
            if written >= BULK_FROM and len(urns) <= BULK_KEYS:
                ahead[:] = urns.of_block(block, delimiter)
            return bool(ahead)

        opened.shortcut = None if passed else shortcut
        with atomic_write(target) as stream:
            stream.write(text_row([*names, "U"], separator).encode())
            for batch in rows:
                drawn = draw(urns.of(batch) if batch.rows else ahead, rng)
                if not batch.rows:
                    ahead.clear()
                lines = _with_kept(batch, drawn, passed, separator, urns.drop)
                written, dropped = written + len(lines), dropped + len(drawn) - len(lines)
                stream.write("\n".join([*lines, ""]).encode(errors="replace"))
            if not written:
                raise InputError(f"{opened.name} has no records to release")
            stream.flush()
            with atomic_write(book) as second:
                for line in _codebook(chosen, _separator(book)):
                    second.write(line.encode(errors="replace"))
    if dropped:
        warn(
            f"left out {counted(dropped, 'record')} with a missing value, so the output's rows "
            "do not line up with the input's; who is left out is not protected"
        )
    summary = f"Read {counted(written + dropped, 'record')} of {counted(rows.width, 'column')}."
    notes = (summary, *dict.fromkeys(opened.notes))
    return Release(target, book, written, dropped, chosen.leakage, notes)


class _Urns(dict[Key, Urn]):
    """The urn for each key of a record, found once."""

    def __init__(
        self, mechanism: Mechanism, records: Records, x: Role, y: Role, merge: bool, drop: bool
    ) -> None:
        self._mechanism, self._records, self._x, self._y = mechanism, records, x, y
        self._merge, self.drop = merge, drop
        self._texts = list(map(text_cell, mechanism.u))
        places, edges = y.places(records), [column.edges for column in y.columns]
        if mechanism.observe == "full":
            places += x.places(records)
            edges += [column.edges for column in x.columns]
            if len(set(places)) < len(places):
                raise InputError("one column is named as both private and useful")
        elif drop:  # the table left out those whose private value was missing, too
            places += sorted(set(x.present(records)) - set(places))
            edges += [()] * (len(places) - len(edges))
        self._selection = Selection(records, places, edges)

    def of(self, batch: Batch) -> list[Urn]:
        """The urn of each record."""
        if len(self) > _REMEMBERED:
            self.clear()
        urns: list[Urn] = []
        keys = self._selection.keys(batch)
        try:
            urns.extend(map(self.__getitem__, keys))
        except InputError as error:
            line = batch.lines[len(urns)]
            raise InputError(f"{self._records.sheet.place(line)}: {error}") from None
        return urns

    def of_block(self, block: str, delimiter: str) -> list[Urn]:
        """The urn of each line of a regular block; none if it must be read line by line."""
        with suppress(InputError):  # the slow route then names the line
            if found := self._selection.group(block, delimiter):
                urns = [self[key] for key in found[0]]
                return list(map(urns.__getitem__, found[1].tolist()))
        return []

    def __missing__(self, key: Key) -> Urn:
        if self.drop and MISSING in map(category, key):
            urn = Urn([_DROPPED], [1])
        else:
            row = self._mechanism.weights[self._cell(key)]
            urn = Urn([self._texts[u] for u, _ in row], [weight for _, weight in row])
        self[key] = urn
        return urn

    def _cell(self, key: Key) -> Cell:
        mechanism, split = self._mechanism, len(self._y.columns)
        y = self._y.index(key[:split], self._merge)
        x = self._x.index(key[split:], self._merge) if mechanism.observe == "full" else None
        if (x, y) not in mechanism.weights:
            raise InputError(
                f"the mechanism does not cover {kernels.name((x, y), mechanism.x, mechanism.y)}, "
                "which its table gives probability 0; design it again on these records"
            )
        return x, y


def _checked(given: FilePath | Result | Mechanism) -> tuple[Mechanism, Source]:
    found = verify(given) if isinstance(given, str | os.PathLike) else given
    mechanism = found.mechanism if isinstance(found, Result) else found
    if not isinstance(mechanism, Mechanism):
        raise InputError(f"the mechanism is {quoted(given)}; give a file, a Result or a Mechanism")
    if mechanism.joint is None:
        raise InputError("this mechanism has no table, so it promises nothing; use .on(joint)")
    return mechanism, mechanism.joint.source


def _destinations(output: FilePath, codebook: FilePath | None, *inputs: Any) -> tuple[Path, Path]:
    target = Path(output)
    files = [given for given in inputs if isinstance(given, str | os.PathLike) and given != "-"]
    require_writable(target, *files)
    book = target.with_name(f"{target.stem}.codebook.csv") if codebook is None else Path(codebook)
    require_writable(book, *files)
    for path in target, book:
        if any(_is_open_on(given, path) for given in inputs):
            raise InputError(f"{quoted(path)} is an input; choose another name for the output")
        if path.suffix.lower() in (".xlsx", ".xls", ".json"):
            raise InputError(f"cannot write {quoted(path)}: a release is a .csv or .tsv file")
    if os.path.realpath(target) == os.path.realpath(book):
        raise InputError("the codebook and the output need different names")
    return target, book


def _is_open_on(given: Any, path: Path) -> bool:
    """Whether an open file, or a redirection of standard input, reads from `path`."""
    stream = sys.stdin if isinstance(given, str) and given == "-" else given
    try:
        return os.path.samestat(os.fstat(stream.fileno()), path.stat())
    except (AttributeError, OSError, TypeError, ValueError):
        return False


def _separator(path: Path) -> str:
    return "\t" if path.suffix.lower() == ".tsv" else ","


def _kept_places(records: Records, keys: list[str | int], x: Role, y: Role) -> list[int]:
    places = list(dict.fromkeys(map(records.index, keys)))
    for role in x, y:
        if clash := set(places) & set(role.present(records)):
            raise InputError(
                f"cannot keep {records.title(min(clash))}: it is a {role.flag} column, and "
                "releasing it would undo the privacy"
            )
    if any(records.key(place) == "U" for place in places):
        raise InputError('cannot keep column "U": the released column has that name')
    return places


def _warn_of_limits(records: Records, passed: list[int], source: Source, seed: int | None) -> None:
    if seed is not None:
        warn("whoever knows the seed can undo the privacy; use a seed only for tests")
    if passed:
        names = listed([str(records.key(place)) for place in passed])
        warn(
            f"the guarantee does not cover the kept columns ({names}); alone or with U, "
            "they may reveal the private value"
        )
    if source.count and records.find(source.count.key) is not None:
        warn(
            f"the table counted each row {quoted(source.count.title)} times, but each row gets "
            "one draw; U hides X in the weighted population only, so release one row a person"
        )


def _with_kept(
    batch: Batch, outputs: list[str], passed: list[int], separator: str, drop: bool
) -> list[str]:
    lines = outputs
    if passed:
        columns = [data_cells(list(map(itemgetter(place), batch.rows))) for place in passed]
        lines = list(map(separator.join, zip(*columns, outputs, strict=True)))
    if drop and _DROPPED in outputs:
        return list(compress(lines, map(_DROPPED.__ne__, outputs)))
    return lines


def _codebook(mechanism: Mechanism, separator: str) -> Iterator[str]:
    yield text_row(["U", "Y", "p(y|u)", "exact"], separator)
    for u, p_u in zip(mechanism.u, mechanism.p_u, strict=True):
        for y, p in mechanism.posterior(u).items() if p_u else ():
            yield text_row([u, y, str(round_decimal(p, 12)), fraction_text(p)], separator)
