"""A checked mechanism, and the columns of the records that it is applied to."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.mechanism import Mechanism
from exactpriv.core.problem import Problem
from exactpriv.core.source import Column, Source
from exactpriv.files.atomic import FilePath
from exactpriv.reading.layout.records import Records, as_keys
from exactpriv.reading.read import Columns
from exactpriv.reading.streaming.matching import Role
from exactpriv.tasks.result import Result, verify


class Found(NamedTuple):
    """A role whose columns are in the records, at these positions."""

    role: Role
    places: list[int]


def saved_columns(source: Source) -> dict[str, tuple[str, ...]]:
    """The columns that a release will look for, by role, unless it is told others."""
    roles = [
        Role("private", (), source.private, source.private_name, None),
        Role("useful", (), source.useful, source.useful_name, None),
        Role("sees", (), source.seen_columns, "", None),
    ]
    return {role.flag: tuple(c.title for c in role.columns) for role in roles if role.columns}


class Plan:
    """What a release is to do. A mechanism file is verified first."""

    def __init__(
        self,
        given: FilePath | Result | Mechanism,
        keep: Columns = None,
        private: Columns = None,
        useful: Columns = None,
        sees: Columns = None,
    ) -> None:
        checked = verify(given) if isinstance(given, str | os.PathLike) else given
        mechanism = checked.mechanism if isinstance(checked, Result) else checked
        if not isinstance(mechanism, Mechanism):
            raise InputError(
                f"the mechanism is {quoted(given)}; give a file, a Result or a Mechanism"
            )
        if mechanism.joint is None:
            raise InputError("this mechanism has no table, so it promises nothing; use .on(joint)")
        joint, observe = mechanism.joint, mechanism.observe
        self.mechanism, self.joint, self.source = mechanism, joint, joint.source
        # A bare mechanism promises just what it leaks under its table.
        self.problem = (
            checked.problem
            if isinstance(checked, Result)
            else Problem(joint, observe, mechanism.leakage)
        )
        source = self.source
        self.x = Role("private", mechanism.x, source.private, source.private_name, private)
        self.y = Role("useful", mechanism.y, source.useful, source.useful_name, useful)
        self.s = Role("sees", mechanism.seen, source.seen_columns, "", sees)
        if self.s.named and observe != "columns":
            raise InputError("--sees is for a mechanism that was designed with --sees")
        #: The roles whose values make the mechanism's input.
        self.inputs = {"full": [self.x, self.y], "public": [self.y], "columns": [self.s]}[observe]
        for role in self.inputs:
            role.require_columns()
        self.keep = as_keys(keep, "keep")

    @property
    def keys(self) -> list[str | int]:
        """The columns that the records must have."""
        named = [role for role in (self.x, self.y) if role.named and role not in self.inputs]
        return [column.key for role in self.inputs + named for column in role.columns] + self.keep

    @property
    def released_names(self) -> list[str]:
        """What the output calls U. With a loss it stands for Y, and has Y's names."""
        return [column.title for column in self.y.columns if self.problem.loss] or ["U"]

    @property
    def secret_names(self) -> list[str]:
        """What a report calls each secret that is hidden separately."""
        names, count = [column.title for column in self.x.columns], len(self.problem.secret_values)
        return names if len(names) == count else [f"part {k + 1}" for k in range(count)]

    @property
    def expects_header(self) -> bool:
        """Whether the design saved the name of a column that is needed."""
        saved = (column for role in self.inputs if not role.named for column in role.columns)
        return any(isinstance(column.key, str) for column in saved)


class Places:
    """Where a plan's columns are in some records. Those that would undo the privacy are refused."""

    def __init__(self, plan: Plan, records: Records) -> None:
        self._plan, self._records = plan, records
        self.inputs = [Found(role, role.places(records)) for role in plan.inputs]
        #: X and Y, or None where the mechanism can do without one and it is absent.
        self.private, self.useful = self._find(plan.x), self._find(plan.y)
        self._require_distinct()
        self.kept = list(dict.fromkeys(map(records.index, plan.keep)))
        #: The role of each column that must not be released as it is.
        self.protected = {
            place: role
            for role in (*plan.inputs, plan.y, plan.x)
            for place in role.present(records)
        }
        if clash := set(self.kept) & set(self.protected):
            raise InputError(
                f"cannot keep {records.title(min(clash))}: it is a "
                f"{self.protected[min(clash)].word} column, and releasing it would undo the privacy"
            )

    def formerly_private(self) -> list[int]:
        """The columns that will be published, and stand where the design had a private one."""
        numbers = {c.key - 1 for c in self._plan.source.private if isinstance(c.key, int)}
        if not (self._plan.x.named and self.private):
            return []
        published = {*self.kept, *(place for _, places in self.inputs for place in places)}
        return sorted(numbers & published - set(self.private.places))

    def titles(self, places: Sequence[int]) -> tuple[str, ...]:
        """What a report, or the output's header, calls some columns."""
        return tuple(Column(self._records.key(place)).title for place in places)

    def header(self) -> list[str]:
        """The names of the output's columns: those that are kept, then those of U."""
        kept, released = self.titles(self.kept), self._plan.released_names
        if self._plan.problem.loss and self.useful:
            released = list(self.titles(self.useful.places))
        if clash := set(kept) & set(released):
            raise InputError(
                f"cannot keep column {quoted(min(clash))}: the released column has that name"
            )
        return [*kept, *released]

    def used(self) -> dict[str, tuple[str, ...]]:
        """The names of the columns that were found, by role."""
        found = filter(None, [self.private, self.useful, *self.inputs])
        return {role.flag: self.titles(places) for role, places in found}

    def _find(self, role: Role) -> Found | None:
        for found in self.inputs:
            if found.role is role:
                return found
        if not role.named:
            numbered = any(isinstance(column.key, int) for column in role.columns)
            absent = len(role.present(self._records)) < max(len(role.columns), 1)
            if absent or (numbered and self._rearranged()):
                return None
        return Found(role, role.places(self._records))

    def _rearranged(self) -> bool:
        """Whether the inputs have moved, so that a saved number says nothing of these records."""
        plan, source = self._plan, self._plan.source
        saved = {plan.x: source.private, plan.y: source.useful, plan.s: source.seen_columns}
        return any(role.named and at != self._saved(saved[role]) for role, at in self.inputs)

    def _saved(self, columns: Sequence[Column]) -> list[int]:
        """The positions of those of the design's columns that are in the records."""
        return Role("", (), columns, "", None).present(self._records)

    def _require_distinct(self) -> None:
        plan, source = self._plan, self._plan.source
        private = set(plan.x.present(self._records))
        others = (*source.useful, *source.seen_columns)
        numbered = [column for column in others if isinstance(column.key, int)]
        if not plan.x.named and len(self._saved(numbered)) < len(numbered):
            # The design's layout does not fit, so only a name still marks the private column.
            private -= {c.key - 1 for c in source.private if isinstance(c.key, int)}
        public = dict.fromkeys(self.useful.places if self.useful else (), "useful")
        if plan.s in plan.inputs:
            pairs = zip(self.inputs[0].places, source.seen_columns, strict=False)
            public |= {place: "seen" for place, saved in pairs if saved not in source.private}
        if clash := private & set(public):
            moved = "" if plan.x.named else "; if that has moved, name it with --private"
            raise InputError(
                f"{self._records.title(min(clash))} is named as both private and "
                f"{public[min(clash)]}, and releasing it would publish the private value{moved}"
            )
