"""Files that appear whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from exactpriv.core.errors import InputError, printable

FilePath: TypeAlias = str | os.PathLike[str]

_OWNER_ONLY = 0o600


class FileError(InputError):
    """The system refused a file, whatever is in it."""


def file_error(verb: str, path: FilePath, error: OSError) -> FileError:
    """A one-line error for a file that cannot be read or written."""
    return FileError(f"cannot {verb} {printable(os.fspath(path))}: {error.strerror or error}")


def require_writable(path: FilePath, *inputs: FilePath) -> None:
    """Refuse, before any long work, an output that is an input or has no place to go."""
    shown = printable(os.fspath(path))
    if shown in ("", "-"):
        raise InputError(f'the output is "{shown}"; it must name a file, so as to be written whole')
    for source in inputs:
        same = os.path.realpath(path) == os.path.realpath(source)
        with suppress(OSError):
            same = same or os.path.samefile(path, source)
        if same:
            raise InputError(f"{shown} is an input or another output; choose another name")
    target = Path(os.path.realpath(path))
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"cannot write {shown}: it is not a regular file")
    if not os.path.isdir(target.parent):
        raise InputError(f"cannot write {shown}: its folder does not exist")
    try:
        if (old := _status(target)) and (obstacle := _obstacle(target, old)):
            raise InputError(f"cannot write {shown}: {obstacle}")
        with _draft(target, _OWNER_ONLY):  # only trying shows whether a folder takes a file
            pass
    except OSError as error:
        raise file_error("write", path, error) from None


@contextmanager
def atomic_write(path: FilePath, *, secret: bool = False) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` only if the block ends without an error.

    It keeps the permissions of a file that it replaces. A new file that is `secret` is for its
    owner alone.
    """
    require_writable(path)
    target = Path(os.path.realpath(path))
    try:
        old = _status(target)
        with _draft(target, _OWNER_ONLY if secret or old else 0o666) as (stream, hidden):
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            if not hidden.exists():
                _give_name(stream.fileno(), hidden)
            stream.close()
            if old:
                _copy_permissions(old, hidden)
            hidden.replace(target)
    except OSError as error:
        raise file_error("write", path, error) from None


def write_text(path: FilePath, text: str, *, secret: bool = False) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path, secret=secret) as stream:
        stream.write(text.encode())


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _obstacle(target: Path, old: os.stat_result) -> str | None:
    """Why a file may not be replaced. Renaming over it would not ask."""
    if not old.st_mode & 0o222 or not os.access(target, os.W_OK):
        return "it is read-only"
    folder = target.parent.stat()
    if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, old.st_uid, folder.st_uid):
        return "it is another user's, in a shared folder"
    return None


@contextmanager
def _draft(target: Path, mode: int) -> Iterator[tuple[BinaryIO, Path]]:
    """A new file beside the target, and a hidden name for it that is gone afterwards.

    Where the system allows, the file does not have that name yet, so that even a killed process
    leaves nothing behind.
    """
    hidden = target.with_name(f".exactpriv-{secrets.token_hex(8)}.part")

    def create(name: str, flags: int) -> int:
        if (unnamed := getattr(os, "O_TMPFILE", None)) and os.path.isdir("/proc/self/fd"):
            with suppress(OSError):
                return os.open(target.parent, unnamed | os.O_WRONLY, mode)
        return os.open(name, flags, mode)

    try:
        with open(hidden, "xb", opener=create) as stream:
            yield stream, hidden
    finally:
        with suppress(OSError):
            hidden.unlink()


def _copy_permissions(old: os.stat_result, new: Path) -> None:
    mode = stat.S_IMODE(old.st_mode)
    if new.stat().st_gid != old.st_gid:
        try:
            os.chown(new, -1, old.st_gid)
        except OSError:  # what was granted to one group must not pass to another
            mode &= ~stat.S_IRWXG
    new.chmod(mode)


def _give_name(descriptor: int, name: Path) -> None:
    # A folder descriptor makes Python call linkat, which alone follows the link under /proc.
    folder = os.open(name.parent, os.O_RDONLY)
    try:
        os.link(f"/proc/self/fd/{descriptor}", name.name, dst_dir_fd=folder)
    finally:
        os.close(folder)
