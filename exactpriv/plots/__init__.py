"""Pictures of curves and mechanisms. matplotlib, an extra, loads only when one is drawn."""

from __future__ import annotations

import importlib.util
import io
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exactpriv.core.errors import InputError, printable, warn
from exactpriv.core.mechanism import Mechanism
from exactpriv.files.atomic import FilePath, atomic_write, require_writable
from exactpriv.tasks.curve import Curve
from exactpriv.tasks.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Each format, with the metadata that would otherwise differ from run to run.
_FORMATS: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "exactpriv",
    "text.usetex": False,
}
_LOCK = threading.RLock()


def plot(what: Curve | Result | Mechanism, path: FilePath | None = None) -> Figure:
    """The matplotlib figure of `what`: a curve, a result or a mechanism.

    It is also saved if `path` is given, which ends in .png, .svg or .pdf. Raises `InputError` for
    anything else, a file that cannot be written, or if the "plot" extra is not installed.

    >>> import exactpriv as ep
    >>> type(plot(ep.design([[3, 1], [1, 3]]))).__name__
    'Figure'
    """
    if not isinstance(what, Curve | Result | Mechanism):
        raise InputError(f"cannot plot a {type(what).__name__}: give a curve, result or mechanism")
    _require_matplotlib()
    if path is not None:
        require_picture(path)
    from exactpriv.plots.curves import draw_curve
    from exactpriv.plots.mechanisms import draw_mechanism

    with _styled():
        if isinstance(what, Curve):
            figure = draw_curve(what)
        elif isinstance(what, Result):
            figure = draw_mechanism(what.mechanism, what)
        else:
            figure = draw_mechanism(what)
        if path is not None:
            data = _render(figure, _format(path))
            with atomic_write(path) as stream:
                stream.write(data)
    # Without pyplot, a notebook does not know how to show a figure.
    vars(figure)["_repr_png_"] = lambda: _render(figure, "png", 100)
    return figure


def require_picture(path: FilePath, *inputs: FilePath) -> None:
    """Refuse, before any long work, a picture that could not be saved."""
    _format(path)
    require_writable(path, *inputs)
    _require_matplotlib()


@contextmanager
def _styled() -> Iterator[None]:
    """Change matplotlib's global settings, one thread at a time.

    `rc_context` would put back every setting, and so undo what another thread set meanwhile.
    """
    from matplotlib import rcParams

    with _LOCK:
        before = {name: rcParams[name] for name in _STYLE}
        try:
            rcParams.update(_STYLE)
            yield
        finally:
            rcParams.update(before)


def _require_matplotlib() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError('plots need matplotlib: install it, or exactpriv\'s "plot" extra')


def _format(path: FilePath) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise InputError(f"{printable(os.fspath(path))} must end in .png, .svg or .pdf")
    return suffix


def _render(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    buffer = io.BytesIO()
    with _styled(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=_FORMATS[kind])
    if any("Glyph" in str(warning.message) for warning in caught):
        warn("the plot's font lacks some characters of the labels; set matplotlib's font.family")
    return buffer.getvalue()
