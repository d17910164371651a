"""Binary files by their first bytes: what each is, and the contents of a compressed one."""

import bz2
import gzip
import lzma
import re
import zipfile
from typing import IO, cast

from exactpriv.core.errors import InputError, printable, quoted
from exactpriv.reading.formats.typed import reading_as
from exactpriv.reading.labels import fold, listed

ZIP, XLSX = "zip archive", "xlsx workbook"
WORKBOOKS = (XLSX, "xls workbook", "xlsb workbook", "ods workbook")
ARROW = ("Parquet file", "Arrow file")
COMPRESSED = {"gzip file": gzip.open, "bzip2 file": bz2.open, "xz file": lzma.open}

_READ = {
    ZIP: rb"PK(\x03\x04|\x05\x06)",
    "xls workbook": rb"\xd0\xcf\x11\xe0",
    "gzip file": rb"\x1f\x8b",
    "bzip2 file": rb"BZh\d1AY&SY",
    "xz file": rb"\xfd7zXZ\0",
    "Parquet file": rb"PAR1[\x15\x19]",
    "Arrow file": rb"ARROW1\0\0",
    "SPSS file": rb"\$FL[23]@\(#\)",
    "SPSS portable file": rb".{40}ASCII SPSS PORT FILE",
    "Stata file": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0",
    "SAS file": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport file": rb"HEADER RECORD\*{7}LIB",
}
_AS_CSV = "; save the table as CSV"
_UNREAD = {
    f"a PDF{_AS_CSV}": rb"%PDF-",
    f"a picture{_AS_CSV}": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP",
    f"an SQLite database{_AS_CSV}": rb"SQLite format 3\0",
    f"a DuckDB database{_AS_CSV}": rb".{8}DUCK.\0",
    f"an Access database{_AS_CSV}": rb"\0\x01\0\0Standard (Jet|ACE) DB",
    "an R data file; save the table with write.csv": rb"RD[ABX][23]\n|X\n\0\0\0[\2\3]",
    "a MATLAB file; save the table with writematrix": rb"MATLAB \d\.\d MAT-file",
    "a NumPy array; save it with savetxt, or pass it to Joint": rb"\x93NUMPY",
    f"a Python pickle, which can run code when opened{_AS_CSV}": rb"\x80[\x02-\x05][\x95c\]}(]",
    f"an HDF5 file{_AS_CSV}": rb"\x89HDF\r\n",
    f"a NetCDF file{_AS_CSV}": rb"CDF[\1\2\5]",
    f"an Avro file{_AS_CSV}": rb"Obj\x01",
    f"an ORC file{_AS_CSV}": rb"ORC[\0-\x08\x0e-\x1f]",
    f"a dBase file{_AS_CSV}": rb"[\x03\x83][\0-\xff][\1-\x0c][\1-\x1f]...\0",
    f"an RTF document{_AS_CSV}": rb"\{\\rtf\d",
    f"an HTML page{_AS_CSV}": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table|div)[\s>]",
    f"XML{_AS_CSV}": rb"(\xef\xbb\xbf)?\s*<\?xml\s",
    "a program, not a table": rb"\x7fELF|MZ[\x90\0]\0|\xcf\xfa\xed\xfe",
    "compressed with Zstandard; unpack it first": rb"\x28\xb5\x2f\xfd",
    "a 7z archive; unpack it first": rb"7z\xbc\xaf\x27\x1c",
    "a RAR archive; unpack it first": rb"Rar!\x1a\x07",
    "a tar archive; unpack it first": rb".{257}ustar[\0 ]",
}
# What a zip archive is, by a file that it holds.
_PARTS = {
    "xl/workbook.bin": "xlsb workbook",
    "xl/workbook.xml": XLSX,
    "content.xml": "ods workbook",
}
_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
}
_ASIDE = re.compile(r"(^|/)(\.|__MACOSX/|readme|licen[cs]e)|\.(pdf|html?|docx?|names)$", re.I)


def kind_of(start: bytes, name: str) -> str | None:
    """The format that these first bytes show, or None for text. One that is not read is named."""
    for what, magic in _UNREAD.items():
        if re.match(magic, start, re.DOTALL):
            raise InputError(f"{name} is {what}")
    return next((kind for kind, magic in _READ.items() if re.match(magic, start, re.DOTALL)), None)


def kind_of_zip(stream: IO[bytes], name: str) -> str:
    """Workbooks and documents are zip archives too."""
    with reading_as("xlsx workbook or zip archive", name):
        parts = zipfile.ZipFile(stream).namelist()
    for part, what in _DOCUMENTS.items():
        if part in parts:
            raise InputError(f"{name} is {what}{_AS_CSV}")
    usual = XLSX if "[Content_Types].xml" in parts else ZIP
    return next((kind for part, kind in _PARTS.items() if part in parts), usual)


def member(stream: IO[bytes], name: str, wanted: str | None) -> tuple[IO[bytes], str, bool]:
    """The table in a zip archive, its name, and whether `wanted` chose it."""
    with reading_as(ZIP, name):
        archive = zipfile.ZipFile(stream)
        files = [part for part in archive.namelist() if not part.endswith("/")]
        key = None if wanted is None else fold(str(wanted))
        chosen = [file for file in files if key in (fold(file), fold(file.rpartition("/")[2]))]
        tables = chosen or [file for file in files if not _ASIDE.search(file)] or files
        if not tables:
            raise InputError(f"{name} is empty")
        if len(tables) > 1:
            unknown = "" if wanted is None else f"no file {quoted(wanted)}, but "
            raise InputError(f"{name} holds {unknown}{listed(tables)}; choose one with --sheet")
        return archive.open(tables[0]), f"{printable(tables[0])} in {name}", bool(chosen)


def unpacked(stream: IO[bytes], kind: str) -> IO[bytes]:
    """The contents of a compressed stream."""
    return cast(IO[bytes], COMPRESSED[kind](stream))  # type: ignore[operator]
