"""Untrusted JSON, read within limits. Every error names the place in the document."""

from __future__ import annotations

import json
import re
import sys
from contextlib import nullcontext
from fractions import Fraction
from functools import partial
from typing import Any

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.limits import MAX_FILE_BYTES, MAX_FILE_DIGITS, MAX_NESTING
from exactpriv.core.rationals import fraction_text, parse_fraction
from exactpriv.files.atomic import FilePath, file_error

_CHUNK = 1 << 20
_SHORT_QUOTIENT = re.compile(r"(\d{1,999})/([1-9]\d{0,999})", re.ASCII)


class Node:
    """A value of a document, and where it is."""

    __slots__ = ("_key", "_parent", "value")

    def __init__(self, value: Any, parent: Node | None = None, key: str | int = "") -> None:
        self.value, self._parent, self._key = value, parent, key

    @property
    def place(self) -> str:
        """The path to the value, such as claims.utility or joint[0][2]."""
        if self._parent is None:
            return ""
        step = f"[{self._key}]" if isinstance(self._key, int) else f".{self._key}"
        return (self._parent.place + step).removeprefix(".")

    def error(self, expected: str) -> InputError:
        """The error for a value that is not what was expected."""
        kinds: dict[type, str] = {list: "a list", dict: "an object"}
        found = kinds.get(type(self.value)) or quoted(json.dumps(self.value).strip('"'))
        return InputError(f"{self.place} is {found}; it must be {expected}")

    def __getitem__(self, key: str) -> Node:
        if not isinstance(self.value, dict):
            raise self.error("an object")
        child = Node(self.value.get(key), self, key)
        if key not in self.value:
            raise InputError(f"{child.place} is missing")
        return child

    def only(self, *keys: str) -> Node:
        """This object, if it has no other keys."""
        if not isinstance(self.value, dict):
            raise self.error("an object")
        if unknown := self.value.keys() - keys:
            raise InputError(f"{self.place} has the unknown key {quoted(min(unknown))}")
        return self

    def items(self, most: int = 0, *, exactly: int = 0) -> list[Node]:
        """The items of a list of at most `most`, or of `exactly`, items."""
        if not isinstance(self.value, list):
            raise self.error("a list")
        size = len(self.value)
        if size > most if most else size != exactly:
            wanted = f"the limit is {most:,}" if most else f"it must have {exactly:,}"
            raise InputError(f"{self.place} has {size:,} items; {wanted}")
        return [Node(item, self, i) for i, item in enumerate(self.value)]

    def text(self) -> str:
        """A string."""
        if not isinstance(self.value, str):
            raise self.error("text")
        return self.value

    def flag(self) -> bool:
        """A truth value."""
        if not isinstance(self.value, bool):
            raise self.error("true or false")
        return self.value

    def index(self, size: int = 10**9) -> int:
        """A whole number from 0 to size − 1."""
        if type(self.value) is not int or not 0 <= self.value < size:
            raise self.error(f"a whole number from 0 to {size - 1:,}")
        return self.value

    def integers(self) -> tuple[int, ...]:
        """A list of whole numbers, written without quotes."""
        if not isinstance(self.value, list) or not {*map(type, self.value)} <= {int}:
            raise self.error("a list of whole numbers")
        return tuple(self.value)

    def number(self) -> Fraction:
        """A rational, written as a string."""
        if not isinstance(self.value, str):
            raise self.error('a number in quotes, such as "1/3"')
        if match := _SHORT_QUOTIENT.fullmatch(self.value):
            return Fraction(int(match[1]), int(match[2]))
        return parse_fraction(self.value, self.place, MAX_FILE_DIGITS)

    def probability(self) -> Fraction:
        """A rational that is not negative."""
        value = self.number()
        if value.numerator < 0:
            raise self.error("at least 0")
        return value

    def positive_whole(self) -> int:
        """A positive whole number, written as a string."""
        value = self.number()
        if value < 1 or value.denominator != 1:
            raise self.error("a positive whole number")
        return value.numerator


def number_text(value: Fraction | int) -> str:
    """A rational as text that `Node.number` will read back."""
    text = fraction_text(value)
    if len(text) > MAX_FILE_DIGITS:
        raise InputError(f"a number has {len(text):,} digits; files hold {MAX_FILE_DIGITS:,}")
    return text


def load(path: FilePath) -> Node:
    """The JSON document in a file."""
    data = bytearray()
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as stream:
            while chunk := stream.read(_CHUNK):
                data += chunk
                if len(data) > MAX_FILE_BYTES:
                    raise InputError(f"it is over {MAX_FILE_BYTES:,} bytes")
                if len(data) == len(chunk) and b"{" not in chunk:
                    raise InputError("it is not a mechanism file, which is a JSON object")
    except OSError as error:
        raise file_error("read", path, error) from None
    if not data:
        raise InputError("it is empty")
    try:
        value = json.loads(data, object_pairs_hook=partial(without_repeats, "it"))
    except json.JSONDecodeError as error:
        raise InputError(
            f"it is cut short or not JSON at line {error.lineno}, column {error.colno}"
        ) from None
    except RecursionError:
        raise _too_deep() from None
    except InputError:
        raise
    except UnicodeDecodeError:
        raise InputError("it is not JSON text") from None
    except ValueError:
        raise InputError("it holds a bare number of thousands of digits") from None
    level = [value]
    for _ in range(MAX_NESTING):
        inner = (v.values() if isinstance(v, dict) else v for v in level if type(v) in (dict, list))
        level = [item for items in inner for item in items if type(item) in (dict, list)]
    if level:
        raise _too_deep()
    return Node(value)


def _too_deep() -> InputError:
    return InputError(f"its brackets are nested more than {MAX_NESTING} deep")


def without_repeats(name: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Readers disagree on which of two equal keys wins, so a file may not have any."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"{name} has the key {quoted(key)} twice in one object")
        found[key] = value
    return found
