"""Typed values as text, and the optional libraries that yield them."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from typing import Any

from exactpriv.core.errors import InputError, quoted
from exactpriv.core.frames import label_text
from exactpriv.core.rationals import fraction_text
from exactpriv.reading.options import Layout


def cell_text(value: object, layout: Layout) -> str:
    """A typed value as the text that a CSV file with this layout would hold."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if type(value) is int:
        return fraction_text(value)
    if isinstance(value, datetime) and value == value and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, float):
        return with_mark(str(value).removesuffix(".0"), layout)
    return label_text(value)


def with_mark(number: str, layout: Layout) -> str:
    """A typed number means the same whichever mark the user named for numbers in text."""
    return number.replace(".", ",") if layout.decimal == "comma" else number


def library(module: str, extra: str, name: str) -> Any:
    """An optional library, or an error that names the extra which brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise InputError(f"reading {name} needs {package}; install exactpriv[{extra}]") from None


@contextmanager
def reading_as(what: str, name: str) -> Iterator[None]:
    """Libraries let the errors of zip, zlib, XML and their own parsers through."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:
        raise InputError(f"{name} is not a readable {what}: {quoted(error, 80)}") from None
