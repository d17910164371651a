"""Bytes in any common encoding as blocks of whole lines."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator

from exactpriv.core.errors import InputError, quoted, warn
from exactpriv.reading.limits import MAX_LINE

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]
_NON_ASCII_RUN = re.compile(rb"[\x80-\xff]{3}|[\x80-\xff][@-~]?[\x80-\xff][@-~]?[\x80-\xff]")


def decode(
    chunks: Iterable[bytes], encoding: str | None, name: str, notes: list[str]
) -> Iterator[str]:
    """Text from bytes. With no mark and no `encoding`, the first bytes beyond ASCII decide."""
    decoder = _decoder(encoding) if encoding else None
    line, held, first = 1, b"", True
    for chunk in _then_end(chunks):
        data, held = held + chunk, b""
        if decoder is None:
            encoding = _marked(data) if first else None
            if encoding is None and not data.isascii():
                if chunk and len(data) == len(chunk):  # a letter cut in two shows nothing yet
                    held = data
                    continue
                encoding = _guess(data, not chunk, name, notes)
            decoder = _decoder(encoding) if encoding else None
        try:
            text = decoder.decode(data, not chunk) if decoder else data.decode("ascii")
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object.count(b"\n", 0, error.start)
            raise InputError(
                f"{name}, line {line} is not valid {encoding} text; save the file as UTF-8, "
                "or name its encoding with --encoding"
            ) from None
        line, first = line + text.count("\n"), False
        yield text


def whole_lines(texts: Iterable[str], name: str) -> Iterator[str]:
    r"""The same text with every line ending in "\n", in blocks that end with a line."""
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    pieces: list[str] = []
    size = 0
    for text in texts:
        block, newline, rest = newlines.decode(text.replace("\ufeff", "")).rpartition("\n")
        if newline:
            yield "".join([*pieces, block, newline])
            pieces, size = [], 0
        pieces.append(rest)
        size += len(rest)
        if size > MAX_LINE:
            raise InputError(f"{name} has a line of more than {MAX_LINE:,} characters, the limit")
    if last := "".join(pieces).rstrip("\x1a"):  # DOS marks the end of a file
        yield last + "\n"


def _then_end(chunks: Iterable[bytes]) -> Iterator[bytes]:
    yield from chunks
    yield b""


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        "a".encode(encoding)  # refuses codecs that are not for text
        return codecs.getincrementaldecoder(encoding)()
    except (LookupError, ValueError, TypeError):
        raise InputError(
            f"--encoding {quoted(encoding)} is unknown; examples are utf-8, utf-16 and cp1252"
        ) from None


def _marked(start: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) * 4 > len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(data: bytes, final: bool, name: str, notes: list[str]) -> str:
    loose = codecs.getincrementaldecoder("utf-8")("replace").decode(data, final)
    bad = loose.count("\ufffd") - data.count("\ufffd".encode())
    # Mostly UTF-8 with a stray byte is damage to report, not a code page.
    if len(loose) - len(loose.encode("ascii", "ignore")) >= 2 * bad:
        return "utf-8"
    lines = b"\n".join(line for line in data.split(b"\n") if not line.isascii())
    encoding = "cp1252"
    # Statistics guess badly from the few lone accents of Western text.
    if (turkish := _is_turkish(lines)) or _NON_ASCII_RUN.search(lines) or not _is_western(lines):
        import charset_normalizer

        whole = lines if final else lines.rpartition(b"\n")[0] or lines
        best = charset_normalizer.from_bytes(whole, cp_isolation=_CODE_PAGES).best()
        encoding = "cp1254" if turkish else best.encoding if best else encoding
        warn(
            f"{name} is not UTF-8, and {encoding} is a guess; if labels look wrong, give --encoding"
        )
    notes.append(f"The text is not UTF-8; read as {encoding} (if that is wrong, give --encoding).")
    return encoding


def _is_turkish(data: bytes) -> bool:
    """cp1252 reads ğ, ı and ş as ð, ý and þ, but Icelandic would have acute accents beside them."""
    text = data.decode("cp1254", "replace")
    foreign = re.search(r"[^\W\0-\x7fğĞıİşŞçÇöÖüÜâÂîÎûÛ]", text)
    return not foreign and bool(re.search("[a-zA-Z][ğĞıİşŞ]|[ğĞıİşŞ][a-zA-Z]", text))


def _is_western(data: bytes) -> bool:
    """Whether cp1252 reads these bytes without putting a symbol inside a word."""
    return not re.search(r"\ufffd|[a-zA-Z][¡-³µ-¹»-¿][a-zA-Z]", data.decode("cp1252", "replace"))
