"""Finds a mechanism's columns in records, and its inputs among their values."""

from collections.abc import Sequence
from dataclasses import replace

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.source import Column
from exactpriv.reading import labels
from exactpriv.reading.layout.records import Records
from exactpriv.reading.options import as_keys
from exactpriv.reading.streaming.selection import Key


class Role:
    """X or Y in a file of records: its columns, and its labels in the mechanism."""

    def __init__(
        self, flag: str, known: Sequence[str], saved: Sequence[Column], name: str, given: object
    ) -> None:
        """`saved` and `name` come from the mechanism's source; `given` columns replace them."""
        self.flag, self._known = flag, known
        self.word = "seen" if flag == "sees" else flag
        keys = as_keys(given, flag)
        if keys and saved and len(keys) != len(saved):
            designed = labels.counted(len(saved), f"{self.word} column")
            raise InputError(
                f"the mechanism was designed on {designed}, but --{flag} names {len(keys)}"
            )
        #: Whether the user named the columns just now.
        self.named = bool(keys)
        self._saved = list(saved) or ([Column(name)] if name else [])
        self.columns = self._saved
        if keys:
            templates = saved or [Column(key) for key in keys]
            self.columns = [replace(c, key=key) for c, key in zip(templates, keys, strict=True)]
        self._exact = {label: i for i, label in enumerate(known)}
        self._category = labels.category
        self._loose: dict[bool, dict[Key, int | None]] = {}

    def require_columns(self) -> None:
        """Refuse to go on without knowing where the values are."""
        if not self.columns:
            raise InputError(
                f"the mechanism does not say which column is {self.word}; "
                f"name it with --{self.flag}"
            )

    def places(self, records: Records) -> list[int]:
        """The positions of the columns, all of which must be there."""
        self._category = records.sheet.layout.category
        advice = "" if self.named else f"; name the {self.word} column with --{self.flag}"
        if self.named:
            return [records.index(column.key) for column in self.columns]
        found = [_find_saved(records, column.key) for column in self.columns]
        return [
            records.index(column.key, advice) if place is None else place
            for column, place in zip(self.columns, found, strict=True)
        ]

    def present(self, records: Records) -> list[int]:
        """The positions of those columns that are there, under their old names or their new."""
        # A saved number says nothing of a file whose columns the user had to name again.
        saved = [c.key for c in self._saved if isinstance(c.key, str) or not self.named]
        found = [place for key in saved if (place := _find_saved(records, key)) is not None]
        return self.places(records) + found if self.named else found

    def index(self, cells: Key, merge: bool) -> int:
        """The position among the labels of a record's value."""
        parts = tuple(map(labels.clean, cells))
        for label in labels.join(cells), labels.join(parts):
            if label in self._exact:
                return self._exact[label]
        if (place := self._lookup(parts, merge)) is not None:
            return place
        near = self._lookup(parts, True)
        advice = f"it knows {labels.listed(self._known)}"
        if near is not None:
            advice = f"if that is {quoted(self._known[near])}, give --spellings merge"
        elif labels.MISSING in map(self._category, cells):
            advice = "give --drop-missing to leave such records out"
        value = quoted(labels.join(parts))
        raise InputError(f"the mechanism does not cover the {self.word} value {value}; {advice}")

    def _lookup(self, parts: Key, merge: bool) -> int | None:
        """The only label that equals these cells once missing values, or spellings, are alike."""

        def form(values: Key) -> Key:
            plain = map(self._category, values)
            return tuple(map(labels.fold, plain) if merge else plain)

        if merge not in self._loose:
            found = self._loose[merge] = {}
            for i, label in enumerate(self._known):
                key = form(labels.split(label, len(parts)))
                found[key] = None if key in found else i
        return self._loose[merge].get(form(parts))


def _find_saved(records: Records, key: str | int) -> int | None:
    """Unlike a key that a user types, a saved number is always a position."""
    if isinstance(key, int):
        return key - 1 if key <= records.width else None
    return records.find(key)
