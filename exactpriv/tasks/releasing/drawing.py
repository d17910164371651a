"""Draws U for each record, and counts the records as they pass."""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

from exactpriv.core import kernels
from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.core.kernels import Cell, Row
from exactpriv.core.limits import MAX_CELLS
from exactpriv.reading import labels
from exactpriv.reading.labels import MISSING, Spellings, counted, listed
from exactpriv.reading.layout.records import Records
from exactpriv.reading.sheet import Batch, require_choice
from exactpriv.reading.streaming.selection import BULK_FROM, BULK_KEYS, Key, Selection
from exactpriv.tasks.releasing.measure import leakage_under
from exactpriv.tasks.releasing.plan import Found, Places, Plan
from exactpriv.tasks.releasing.sampler import Urn, draw

#: What to do with a record that the mechanism does not cover.
Unseen: TypeAlias = Literal["stop", "random"]

#: Stands in for the output of a record that is left out; a real output has no bare line end.
DROPPED = "\n"
_LEAVE_OUT = Urn([DROPPED], [1])
_REMEMBERED = 20_000
#: Values of the private column that the design never saw, past which they are not counted.
_NEW_VALUES = 10_000


@dataclass(frozen=True)
class Choices:
    """What the user asks of the draws."""

    seed: int | None
    unseen: Unseen
    drop_missing: bool
    spellings: Spellings | None

    def __post_init__(self) -> None:
        require_choice("spellings", self.spellings, "merge", "keep")
        require_choice("unseen", self.unseen, "stop", "random")
        if self.seed is not None and not isinstance(self.seed, int):
            raise InputError(f"the seed is {quoted(self.seed)}; it must be a whole number")


class Drawing:
    """One pass of a mechanism over records. Its counts are complete once `batches` has ended."""

    def __init__(self, plan: Plan, records: Records, choices: Choices) -> None:
        self._plan, self._records, self._choices = plan, records, choices
        self.places = places = Places(plan, records)
        self.rng = random.SystemRandom() if choices.seed is None else random.Random(choices.seed)
        self.released = self.dropped = self.unseen = 0
        #: Why the leakage in the records cannot be measured, if it cannot.
        self.unchecked = "" if places.private else "they do not have the private column"
        self.drops = choices.drop_missing or plan.source.drop_missing
        spellings = choices.spellings
        self._merge = plan.source.merge_spellings if spellings is None else spellings == "merge"

        self._secrets = len(plan.problem.secret_values)
        if places.private and self._secrets not in (1, len(places.private.places)):
            self.unchecked = "they do not have a column for each secret"
        self._select()

        # A row for an input of probability 0 is in no claim, so nothing has been shown of it.
        mechanism = plan.mechanism
        covered = kernels.cell_counts(plan.joint, mechanism.observe)
        self._rows: dict[Cell | None, Row] = {cell: mechanism.weights[cell] for cell in covered}
        self._texts: Sequence[str] = ()
        self._urns = _Cache(self._meet)
        self._shared: dict[Cell | None, Urn] = {}
        #: For each remembered key that is not left out, its X and its input; None if not covered.
        self._meaning: dict[Key, tuple[Key, Cell | None]] = {}
        self._recent: Counter[Key] = Counter()
        self._table: Counter[tuple[Key, Cell | None]] = Counter()
        self._new: set[Key] = set()
        self._warn_of_limits()

    def batches(self, texts: Sequence[str], in_blocks: bool) -> Iterator[tuple[Batch, list[str]]]:
        """Each batch, with one of `texts` for each record's output, or `DROPPED`.

        With `in_blocks`, the outputs of a block of regular lines may come with an empty batch.
        """
        self._texts = texts
        ahead: list[Urn] = []

        def shortcut(block: str, delimiter: str, _: int) -> bool:
            if read >= BULK_FROM and len(self._urns) <= BULK_KEYS:
                ahead[:] = self._of_block(block, delimiter)
            return bool(ahead)

        read = 0
        self._records.sheet.shortcut = shortcut if in_blocks else None
        for batch in self._records:
            outputs = draw(self._of_batch(batch) if batch.rows else ahead, self.rng)
            if not batch.rows:
                ahead.clear()
            read += len(outputs)
            yield batch, outputs
        self._settle()
        if not self.released:
            raise InputError(f"{self._records.sheet.name} has no records to release")

    def leakages(self) -> tuple[Bits, ...] | None:
        """What U tells of each secret under the released records, if that can be known."""
        if self.unchecked:
            return None
        return tuple(
            leakage_under(((x[part], s, n) for (x, s), n in self._table.items()), self._rows)
            for part in self._parts()
        )

    def warn_of_outcome(self, leakages: Sequence[Bits] | None) -> None:
        """Say what the user could not have known before the records were read."""
        if self.dropped:
            warn(
                f"left out {counted(self.dropped, 'record')} with a missing value, so the output's "
                "rows do not line up with the input's; who is left out is not protected"
            )
        if self.unseen:
            warn(
                f"{counted(self.unseen, 'record')} that the mechanism does not cover got a random "
                "U, which says nothing of them"
            )
        for fault in self._lost_secrets():
            warn(
                f"in these records {fault}, so the leakage that was measured says little of the "
                "secret; check that this is the right column"
            )
        if leakages and max(leakages) > self._plan.problem.budget:
            warn(
                f"in these records the release leaks {max(leakages):.3g} bits, over the budget of "
                f"{self._plan.problem.budget:.3g}, as their table is not the one that the "
                "mechanism was designed on; to meet the budget, design it again on these records"
            )

    def _parts(self) -> list[slice]:
        """Which of the private columns make each secret."""
        each = [slice(k, k + 1) for k in range(self._secrets)]
        return each if self._plan.problem.separately else [slice(None)]

    def _lost_secrets(self) -> Iterator[str]:
        """Nothing leaks about a column that is blank or constant, whatever U tells of people."""
        if self.unchecked or not (found := self.places.private):
            return
        for part in self._parts():
            sizes = ((x[part], n) for (x, _), n in self._table.items())
            if fault := labels.lost_secret(sizes, self._records.sheet.layout.category):
                name = labels.join(self.places.titles(found.places[part]))
                yield f"the private {quoted(name)} {fault}"

    def _warn_of_limits(self) -> None:
        if self._choices.seed is not None:
            warn("whoever knows the seed can undo the privacy; use a seed only for tests")
        if self.places.kept:
            names = listed([str(self._records.key(place)) for place in self.places.kept])
            warn(
                f"the guarantee does not cover the kept columns ({names}); alone or with U, "
                "they may reveal the private value"
            )
        for place in self.places.formerly_private():
            warn(
                f"{self._records.title(place)} was private in the design, and is not hidden now; "
                "unless the columns have moved, this publishes the private value"
            )
        count = self._plan.source.count
        if count and self._records.find(count.key) is not None:
            warn(
                f"the table counted each row {quoted(count.title)} times, but each row gets "
                "one draw; U hides X in the weighted population only, so release one row a person"
            )

    def _select(self) -> None:
        """Choose the columns of a key: the inputs, X to be counted, and any that may be missing."""
        places = self.places
        edges: dict[int, Sequence[Fraction]] = {}
        if self.drops:  # the table left out those who lacked a value that is not seen, too
            for found in filter(None, [places.private, places.useful]):
                edges |= dict.fromkeys(found.places, ())
        for role, at in filter(None, [None if self.unchecked else places.private, *places.inputs]):
            edges |= {place: column.edges for place, column in zip(at, role.columns, strict=True)}
        self._position = {place: i for i, place in enumerate(edges)}
        self._selection = Selection(self._records, list(edges), list(edges.values()))

    def _stop_counting(self, reason: str) -> None:
        """A private column that the mechanism does not see is no reason to fail."""
        self.unchecked = reason
        self._settle()
        self._select()

    def _keys(self, batch: Batch) -> list[Key]:
        if len(self._urns) > _REMEMBERED:
            self._settle()
        if not self.unchecked and (len(self._table) > MAX_CELLS or len(self._new) > _NEW_VALUES):
            self._stop_counting("their private column has too many values that are new")
        try:
            return list(self._selection.keys(batch))
        except InputError:  # if the fault is in an input, it is met again
            self._stop_counting(
                "their private column has values that are not numbers, for its bins"
            )
            return list(self._selection.keys(batch))

    def _of_batch(self, batch: Batch) -> list[Urn]:
        keys = self._keys(batch)
        urns: list[Urn] = []
        try:
            urns.extend(map(self._urns.__getitem__, keys))
        except InputError as error:
            line = batch.lines[len(urns)]
            raise InputError(f"{self._records.sheet.place(line)}: {error}") from None
        self._recent.update(keys)
        return urns

    def _of_block(self, block: str, delimiter: str) -> list[Urn]:
        """The urn of each line of a regular block; none if it must be read line by line."""
        import numpy as np

        with suppress(InputError):  # the slow route then names the line
            if found := self._selection.group(block, delimiter):
                keys, lines = found
                urns = [self._urns[key] for key in keys]
                for key, count in zip(keys, np.bincount(lines).tolist(), strict=True):
                    self._recent[key] += count
                return list(map(urns.__getitem__, lines.tolist()))
        return []

    def _settle(self) -> None:
        """Add the counts of the remembered keys to the table, and forget those keys."""
        for key, count in self._recent.items():
            if meaning := self._meaning.get(key):
                self.released += count
                self.unseen += count * (meaning[1] is None)
                self._table[meaning] += count
            else:
                self.dropped += count
        for cache in self._recent, self._urns, self._shared, self._meaning:
            cache.clear()
        if self.unchecked:
            self._table.clear()

    def _meet(self, key: Key) -> Urn:
        """The urn for a key that is not remembered."""
        if self.drops and MISSING in map(self._records.sheet.layout.category, key):
            return _LEAVE_OUT
        cell: Cell | None = None
        try:
            cell = self._input(key)
        except InputError as error:
            if self._choices.unseen != "random":
                raise InputError(
                    f"{error}; --unseen random gives such records a random U"
                ) from None
            if None not in self._rows:
                self._rows[None] = self._row_of_p_u()
        self._meaning[key] = self._private(key), cell
        if cell not in self._shared:
            outputs, weights = zip(*self._rows[cell], strict=True)
            self._shared[cell] = Urn([self._texts[u] for u in outputs], weights)
        return self._shared[cell]

    def _input(self, key: Key) -> Cell:
        *x, y = (
            found.role.index(self._cells(key, found), self._merge) for found in self.places.inputs
        )
        cell = x[0] if x else None, y
        if cell not in self._rows:
            mechanism = self._plan.mechanism
            raise InputError(
                f"the mechanism does not cover {kernels.name(cell, mechanism.x, mechanism.seen)}, "
                "which its table gives probability 0; design it again on these records"
            )
        return cell

    def _private(self, key: Key) -> Key:
        """A record's value in each private column, spelled as in the design if it is there."""
        if self.unchecked or not (found := self.places.private):
            return ()
        cells = self._cells(key, found)
        with suppress(InputError):
            label = self._plan.joint.x[found.role.index(cells, self._merge)]
            cells = labels.split(label, len(cells))
            return tuple(map(labels.fold, cells)) if self._merge else cells
        plain = map(self._records.sheet.layout.category, cells)
        self._new.add(value := tuple(map(labels.fold, plain) if self._merge else plain))
        return value

    def _cells(self, key: Key, found: Found) -> Key:
        return tuple(key[self._position[place]] for place in found.places)

    def _row_of_p_u(self) -> Row:
        p_u = self._plan.mechanism.p_u
        below = math.lcm(*{p.denominator for p in p_u})
        return tuple((u, p.numerator * (below // p.denominator)) for u, p in enumerate(p_u) if p)


class _Cache(dict[Key, Urn]):
    """Finds each urn once, and then at the speed of a dict."""

    def __init__(self, find: Callable[[Key], Urn]) -> None:
        self._find = find

    def __missing__(self, key: Key) -> Urn:
        urn = self[key] = self._find(key)
        return urn
