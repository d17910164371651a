"""Applies a mechanism to records, one batch at a time. docs/release.md says what that promises."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress, repeat
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.rationals import fraction_text, round_decimal
from exactpriv.files.atomic import FilePath, atomic_write, require_writable
from exactpriv.files.csv_out import data_cells, text_cell, text_row
from exactpriv.reading.formats.opening import open_sheet
from exactpriv.reading.labels import Spellings, counted
from exactpriv.reading.layout.records import Records, names_among
from exactpriv.reading.numerals import DecimalMark
from exactpriv.reading.options import Layout, Lines, Values, as_lines, as_values
from exactpriv.reading.read import Columns
from exactpriv.tasks.releasing.drawing import DROPPED, Choices, Drawing, Unseen
from exactpriv.tasks.releasing.plan import Places, Plan
from exactpriv.tasks.releasing.shuffle import shuffled
from exactpriv.tasks.releasing.spelling import by_column, cells_like
from exactpriv.tasks.result import Result

#: Endings that would promise another format.
_NOT_TEXT = (".xlsx", ".xls", ".ods", ".json", ".parquet", ".sav", ".dta", ".gz", ".zip")


class Secret(NamedTuple):
    """A private column that is hidden by itself, and what U tells of it."""

    column: str
    leakage: Bits
    leakage_in_records: Bits | None


@dataclass(frozen=True)
class Release:
    """What `release` wrote, and what it measured."""

    output: Path
    codebook: Path
    #: The records that were released, and in `dropped` those left out for a missing value.
    records: int
    dropped: int
    #: I(X;U) of one record's release, under the mechanism's table.
    leakage: Bits
    #: How the records were read.
    notes: tuple[str, ...]
    #: I(X;U) under the table of the released records; None if `unchecked` gives a reason.
    leakage_in_records: Bits | None
    unchecked: str
    budget: Bits
    #: The released records that the mechanism does not cover, whose U was drawn from p(u).
    unseen: int
    #: The columns of the records that were used as "private", as "useful" and as "sees", if any.
    columns: dict[str, tuple[str, ...]] = field(hash=False)
    #: Each private column, if they are hidden separately. The leakages above are then the worst.
    separately: tuple[Secret, ...]

    @property
    def within_budget(self) -> bool | None:
        """Whether the leakage in the records is within the budget; None if it was not checked."""
        return None if self.leakage_in_records is None else self.leakage_in_records <= self.budget


def release(
    mechanism: FilePath | Result | Mechanism,
    records: Any,
    output: FilePath,
    *,
    codebook: FilePath | None = None,
    keep: Columns = None,
    shuffle: bool = False,
    unseen: Unseen = "stop",
    seed: int | None = None,
    private: Columns = None,
    useful: Columns = None,
    sees: Columns = None,
    drop_missing: bool = False,
    spellings: Spellings | None = None,
    missing: Values = None,
    not_missing: Values = None,
    drop_values: Values = None,
    header: bool | None = None,
    header_rows: int | None = None,
    lines: Lines = None,
    skip: int = 0,
    quotes: bool | None = None,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Release:
    r"""Draw U for each record, write it as CSV, whole or not at all, and measure what it leaks.

    `mechanism` is a `Result`, a `Mechanism` with a table, or a file, which is verified first.
    `records` is anything that `read` takes. `output` is the file for U, and `codebook` that for
    p(y|u), by default beside it. `keep` names columns to copy, unprotected. `shuffle` writes the
    rows in a random order. A record that the mechanism does not cover stops the release, unless
    `unseen` is "random", which draws its U from p(u). `seed` repeats the draws, for tests only.

    The columns are those of the design, unless `private`, `useful` and `sees` name others. The
    other keywords are those of `read`, and add to what the design remembers: `drop_missing`,
    `spellings`, `missing`, `not_missing` and `drop_values` treat the values; `header`,
    `header_rows`, `lines`, `skip` and `sheet` find the records; and `quotes`, `delimiter`,
    `decimal` and `encoding` read the text.

    The `Release` that is returned counts the `records`, and has the exact `leakage_in_records`.

    Issues an `InputWarning` if the leakage in these records is over the budget, or an earlier
    file is replaced. Raises `InputError` for records or outputs that cannot be used, and
    `FalseClaimError` for a mechanism file with a false claim.

    >>> import io, tempfile, exactpriv as ep
    >>> people = "sex,job\nF,nurse\nF,cook\nM,nurse\nM,cook\nM,cook\n"
    >>> result = ep.design(ep.read(io.StringIO(people), private="sex", useful="job"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     done = release(result, io.StringIO(people), f"{folder}/out.csv", shuffle=True)
    >>> done.records, done.leakage_in_records, done.codebook.name
    (5, <Bits 0>, 'out.codebook.csv')
    """
    choices = Choices(seed, unseen, drop_missing, spellings)
    target, book = _destinations(output, codebook, mechanism, records)
    replaces = target.exists() and target.stat().st_size > 0
    plan = Plan(mechanism, keep, private, useful, sees)
    if header is None and header_rows is None and plan.expects_header:
        header = True
    layout = Layout(
        *(header, skip, delimiter, decimal, encoding, sheet),
        quotes=quotes,
        lines=as_lines(lines),
        header_rows=header_rows,
        drop_values=as_values(drop_values),
        missing=as_values(missing),
        not_missing=as_values(not_missing),
    ).remembering(plan.source)

    with open_sheet(records, layout, names_among(plan.keys)) as opened:
        rows = Records(opened, plan.keys)
        drawing = Drawing(plan, rows, choices)
        places, separator = drawing.places, _separator(target)
        spelled = _spelled(plan, places, rows)
        drawn = _lines(drawing, list(map(separator.join, zip(*spelled, strict=True))), separator)
        if shuffle:
            drawn = shuffled(drawn, drawing.rng, target.resolve().parent)
        with atomic_write(target) as stream:
            stream.write(text_row(places.header(), separator).encode(errors="replace"))
            for batch in drawn:
                stream.write("\n".join([*batch, ""]).encode(errors="replace"))
            stream.flush()
            leakages = drawing.leakages()
            with atomic_write(book) as second:
                for line in _codebook(plan, spelled, _separator(book)):
                    second.write(line.encode(errors="replace"))
    drawing.warn_of_outcome(leakages)
    if replaces:
        warn(
            f"this replaced {quoted(target)}; if that was a release of the same people and anyone "
            "has seen it, do not publish this one, as two draws together can leak"
        )
    designed = plan.problem.leakages(plan.mechanism)
    each = map(Secret, plan.secret_names, designed, leakages or repeat(None))
    read = counted(drawing.released + drawing.dropped, "record")
    return Release(
        output=target,
        codebook=book,
        records=drawing.released,
        dropped=drawing.dropped,
        leakage=max(designed),
        notes=(f"Read {read} of {counted(rows.width, 'column')}.", *dict.fromkeys(opened.notes)),
        leakage_in_records=max(leakages) if leakages else None,
        unchecked=drawing.unchecked,
        budget=plan.problem.budget,
        unseen=drawing.unseen,
        columns=places.used(),
        separately=tuple(each) if plan.problem.separately else (),
    )


def _destinations(output: FilePath, codebook: FilePath | None, *inputs: Any) -> tuple[Path, Path]:
    target = Path(output)
    files = [given for given in inputs if isinstance(given, str | os.PathLike) and given != "-"]
    require_writable(target, *files)
    book = target.with_name(f"{target.stem}.codebook.csv") if codebook is None else Path(codebook)
    require_writable(book, *files)
    for path in target, book:
        if any(_is_open_on(given, path) for given in inputs):
            raise InputError(f"{quoted(path)} is an input; choose another name for the output")
        if path.suffix.lower() in _NOT_TEXT:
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


def _lines(drawing: Drawing, texts: list[str], separator: str) -> Iterator[list[str]]:
    """The lines of the output below its header, a batch at a time."""
    kept = drawing.places.kept
    for batch, outputs in drawing.batches(texts, in_blocks=not kept):
        lines = outputs
        if kept:
            columns = [data_cells(list(map(itemgetter(place), batch.rows))) for place in kept]
            lines = list(map(separator.join, zip(*columns, outputs, strict=True)))
        if drawing.drops and DROPPED in outputs:
            lines = list(compress(lines, map(DROPPED.__ne__, outputs)))
        yield lines


def _spelled(plan: Plan, places: Places, records: Records) -> list[list[str]]:
    """For each column of U, the cell of each output."""
    if plan.problem.loss is None:
        return [list(map(text_cell, plan.mechanism.u))]
    columns = by_column(plan.mechanism.u, len(plan.released_names))
    where = places.useful.places if places.useful else repeat(None)
    return list(map(cells_like, columns, repeat(records), where))


def _codebook(plan: Plan, spelled: list[list[str]], separator: str) -> Iterator[str]:
    mechanism = plan.mechanism
    # Where U is one column of Y's own values, both are spelled as in the release.
    own = plan.problem.loss and len(spelled) == 1
    cells = dict(zip(mechanism.u, spelled[0], strict=True)) if own else {}
    yield text_row(["U", "Y", "p(y|u)", "exact"], separator)
    for u, p_u in zip(mechanism.u, mechanism.p_u, strict=True):
        for y, p in mechanism.posterior(u).items() if p_u else ():
            labels = [cells.get(label) or text_cell(label) for label in (u, y)]
            yield separator.join([*labels, str(round_decimal(p, 12)), fraction_text(p)]) + "\n"
