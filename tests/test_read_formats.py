"""What other programs write and print, made by those programs where they can be run here."""

import bz2
import gzip
import io
import lzma
import pickle
import sys
import zipfile

import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
import scipy.sparse
import xlwt
from tabulate import tabulate

import exactpriv as ep

CELLS = [[1207, 30, 7], [25, 903, 14], [61, 5, 380]]
X, Y = ["Fen", "Upper Hill", "Vale"], ["ash", "elm", "red oak"]
WIDE = pd.DataFrame(CELLS, pd.Index(X, name="zone"), pd.Index(Y, name="tree"))
LONG = WIDE.stack().rename("n").reset_index()
PEOPLE = LONG.loc[LONG.index.repeat(LONG.n), ["zone", "tree"]].reset_index(drop=True)
TABLE = ep.Joint(CELLS, x=X, y=Y)
R = {"private": "zone", "useful": "tree"}


def read(data, **options):
    if isinstance(data, str | bytes):
        data = io.BytesIO(data.encode() if isinstance(data, str) else data)
    return ep.read(data, **options)


def written(write, **options):
    write(stream := io.BytesIO(), **options)
    return stream.getvalue()


def zipped(**files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name.replace("_", "."), data)
    return stream.getvalue()


STYLES = "plain simple github grid pipe orgtbl psql presto pretty rst fancy_grid rounded_outline"
STYLES += " latex latex_booktabs latex_longtable tsv"


@pytest.mark.parametrize("style", STYLES.split())
def test_printed_tables_give_their_cells(style):
    assert read(tabulate(WIDE, "keys", style)) == TABLE
    assert read(tabulate(LONG, "keys", style, showindex=False), **R, count="n") == TABLE


PRINTED = {
    "pandas": str(WIDE),
    "pandas with no names": str(pd.DataFrame(CELLS, X, Y)),
    "pandas with a column of labels": str(WIDE.rename_axis(columns=None).reset_index()),
    "pandas with no index": WIDE.rename_axis(columns=None).reset_index().to_string(index=False),
    "pandas with margins": str(pd.crosstab(PEOPLE.zone, PEOPLE.tree, margins=True)),
    "pandas for LaTeX": WIDE.to_latex(),
    "polars": str(pl.from_pandas(WIDE.reset_index())),
    "R": """> table(zone, tree)
            tree
zone          ash  elm red oak
  Fen        1207   30       7
  Upper Hill   25  903      14
  Vale         61    5     380
""",
    "fenced": f"```\n{WIDE.to_markdown()}\n```\n",
    "bold": WIDE.to_markdown().replace("Vale", "**Vale**"),
    "counts with shares": WIDE.map(lambda n: f"{n} ({n / 26.32:.1f}%)").to_csv(),
}


@pytest.mark.parametrize("form", PRINTED)
def test_a_printed_crosstab_keeps_its_labels(form):
    assert read(PRINTED[form]) == TABLE


BARE = {
    "numpy": str(np.array(CELLS)),
    "numpy's repr": repr(np.array(CELLS, np.int32)),
    "numpy's floats": repr(np.array(CELLS, float)),
    "wrapped": np.array2string(np.array(CELLS), max_line_width=14),
    "savetxt": written(np.savetxt, X=CELLS, header="made by a script of mine"),
    "savetxt with commas": written(np.savetxt, X=CELLS, delimiter=",", header="a,b,c"),
    "MATLAB's literal": "P = [1207 30 7; 25 903 14; 61 5 380];",
    "MATLAB in parts": ">> P\n\nP =\n\n   1.0e+03 *\n\n  Columns 1 through 2\n\n"
    "    1.2070    0.0300\n    0.0250    0.9030\n    0.0610    0.0050\n\n"
    "  Column 3\n\n    0.0070\n    0.0140\n    0.3800\n",
    "R": "     [,1] [,2]\n[1,] 1207   30\n[2,]   25  903\n[3,]   61    5\n"
    "     [,3]\n[1,]    7\n[2,]   14\n[3,]  380\n",
    "pandas": str(pd.DataFrame(CELLS)),
    "LaTeX": r"\begin{pmatrix} 1207 & 30 & 7 \\ 25 & 903 & 14 \\"
    r" 61 & 5 & \frac{760}{2} \end{pmatrix}",
}


@pytest.mark.parametrize("form", BARE)
def test_a_printed_matrix_keeps_its_cells(form):
    joint = read(BARE[form])
    assert (joint.counts, joint.source.records) == (TABLE.counts, 2632)


@pytest.mark.parametrize("form", [str, lambda frame: str(pl.from_pandas(frame))])
def test_a_printout_that_leaves_out_rows_is_refused(form):
    with pytest.raises(ep.InputError, match="not printed"):
        read(form(PEOPLE), **R)


def test_printed_records_keep_the_spaces_in_their_values():
    assert read(PEOPLE.to_string(), **R) == read(LONG.to_string(), **R, count="n") == TABLE


NESTED = pd.crosstab(
    [PEOPLE.zone, pd.Series(np.where(PEOPLE.index % 3, "dry", "wet"), name="soil")],
    [PEOPLE.tree, pd.Series(PEOPLE.index % 2, name="sick")],
    margins=True,
)
NESTED_FORMS = {
    "frame": lambda: NESTED,
    "csv": NESTED.to_csv,
    "xlsx": lambda: written(NESTED.to_excel),
    "ods": lambda: written(NESTED.to_excel, engine="odf"),
    "printed": NESTED.to_string,
    "LaTeX": NESTED.to_latex,
}


@pytest.mark.parametrize("form", NESTED_FORMS)
def test_two_levels_each_way_with_margins(form):
    joint = read(NESTED_FORMS[form]())
    assert joint == ep.Joint(NESTED.iloc[:-1, :-1]) == ep.Joint(NESTED)
    assert joint.detail.parts == tuple(NESTED.index[:-1])


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("trees")
    sheet.write_merge(0, 0, 0, 2, "Trees by zone")
    for i, row in enumerate([list(LONG), *LONG.to_numpy().tolist()], 1):
        for j, value in enumerate(row):
            if j or i == 1:
                sheet.write(i, j, value)
            elif i % 3 == 2:
                sheet.write_merge(i, i + 2, 0, 0, value)
    return written(book.save)


CSV = LONG.to_csv(index=False).encode()
FILES = {
    "xls": xls,
    "ods": lambda: written(LONG.set_index(["zone", "tree"]).to_excel, engine="odf"),
    "parquet": lambda: written(LONG.set_index("zone").to_parquet),
    "feather": lambda: written(LONG.to_feather),
    "stata": lambda: written(LONG.astype({"zone": "category"}).to_stata),
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped(README_txt="Trees", trees_csv=CSV),
    "zipped xlsx": lambda: zipped(trees_xlsx=written(LONG.to_excel)),
    "gzipped parquet": lambda: gzip.compress(written(LONG.to_parquet)),
    "polars": lambda: pl.from_pandas(LONG),
    "lazy polars": lambda: pl.from_pandas(LONG).lazy(),
    "arrow": lambda: pa.Table.from_pandas(LONG),
    "dask": lambda: dd.from_pandas(LONG, npartitions=3),
    "an index": lambda: LONG.set_index("zone"),
    "bytes": lambda: LONG.assign(zone=LONG.zone.map(str.encode)),
}


@pytest.mark.parametrize("form", FILES)
def test_records_in_any_format(form):
    assert read(FILES[form](), **R, count="n") == TABLE


@pytest.mark.parametrize("form", list(FILES)[:11])
def test_a_file_that_is_cut_short_is_refused(form):
    data = FILES[form]()
    with pytest.raises(ep.InputError):
        read(data[: len(data) // 2], **R, count="n")


@pytest.mark.parametrize("kind", ["sav", "dta", "xport"])
def test_a_statistical_file_gives_its_value_labels(kind, tmp_path):
    coded = kind != "xport"
    frame = PEOPLE.assign(zone=PEOPLE.zone.map(X.index)) if coded else PEOPLE
    labels = {"variable_value_labels": {"zone": dict(enumerate(X))}} if coded else {}
    getattr(pyreadstat, f"write_{kind}")(frame, str(path := tmp_path / "people"), **labels)
    assert ep.read(path, **R) == TABLE


@pytest.mark.parametrize(
    ("form", "module", "extra"),
    [
        ("xls", "python_calamine", "spreadsheets"),
        ("parquet", "pyarrow", "parquet"),
        ("stata", "pyreadstat", "stats"),
    ],
)
def test_a_missing_library_names_its_extra(form, module, extra, monkeypatch):
    data = FILES[form]()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ep.InputError, match=rf"install exactpriv\[{extra}\]"):
        read(data, **R)


@pytest.mark.parametrize(
    ("data", "what"),
    [
        (written(np.save, arr=CELLS), "a NumPy array"),
        (pickle.dumps(CELLS), "a Python pickle"),
        (b"SQLite format 3\0" + bytes(99), "an SQLite database"),
        (gzip.compress(b"X\n\0\0\0\3" + bytes(99)), "an R data file"),
        (b"\x89PNG\r\n\x1a\n", "a picture"),
        (zipped(**{"word/document_xml": "<a/>"}), "a Word document"),
        (WIDE.to_html(), "an HTML page"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "packed more than"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_any_other_file_is_named(data, what):
    with pytest.raises(ep.InputError, match=f"the input is {what}"):
        read(data)


def test_an_archive_of_several_tables_needs_a_choice():
    data = zipped(a_csv="1,2\n", b_csv=WIDE.to_csv())
    with pytest.raises(ep.InputError, match=r'"a\.csv", "b\.csv"; choose one with --sheet'):
        read(data)
    assert read(data, sheet="b.csv") == TABLE


CROSSTABS = {
    "polars": pl.from_pandas(WIDE.reset_index()),
    "arrow": pa.Table.from_pandas(WIDE.reset_index()),
    "dask": dd.from_pandas(WIDE, npartitions=2),
    "bytes": WIDE.rename(index=str.encode, columns=str.encode),
    "float32": (WIDE / 10).astype({"ash": "float32", "elm": "float32"}),
}


@pytest.mark.parametrize("form", CROSSTABS)
def test_any_frame_is_a_crosstab(form):
    assert read(CROSSTABS[form]) == ep.Joint(CROSSTABS[form]) == TABLE


def test_sparse_matrices_and_short_floats():
    assert (
        ep.Joint(scipy.sparse.coo_matrix(CELLS))
        == ep.Joint(scipy.sparse.csr_array(CELLS))
        == ep.Joint(CELLS)
    )
    with pytest.raises(ep.InputError, match="the limit"):
        ep.Joint(scipy.sparse.eye(10**6))
    frame = pd.DataFrame([[0.1, 0.2], [0.3, 0.4]], dtype="float32")
    assert read(frame).counts == ep.Joint(frame).counts == ((1, 2), (3, 4))


@pytest.mark.parametrize(
    "index", [["01", "02"], [0, 1], [7, 3], pd.MultiIndex.from_tuples([(0, 1), (0, 2)])], ids=str
)
@pytest.mark.parametrize("named", [False, True])
def test_an_index_always_holds_labels(index, named):
    frame = pd.DataFrame([[12, 30], [25, 9]], index, [5, 6])
    if named:
        frame.index.names = ["a", "b"][: frame.index.nlevels]
    assert read(frame) == ep.Joint(frame)


def test_formulas_matter_only_where_they_are_used():
    book = openpyxl.Workbook()
    for row in (
        ["zone", "oak", "elm", "Total"],
        ["Hill", 12, 30, "=B2+C2"],
        ["Vale", 25, 9, "=B3+C3"],
    ):
        book.active.append(row)
    assert read(written(book.save)).counts == ((12, 30), (25, 9))
    book.active["B2"] = "=6*2"
    with pytest.raises(ep.InputError, match='row 2, column "oak" is a formula with no stored'):
        read(written(book.save))


def test_a_merged_count_is_not_counted_twice():
    book = openpyxl.Workbook()
    for row in ["zone", "tree", "n"], ["Hill", "oak", 12], ["Hill", "elm"], ["Vale", "oak", 9]:
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    with pytest.raises(ep.InputError, match=r"row 3, .* is merged"):
        read(written(book.save), **R, count="n")
