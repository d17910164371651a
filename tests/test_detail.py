"""What a table knows of other columns, of the parts of X, and of the size of its sample."""

import io
import pickle
from fractions import Fraction

import pandas as pd
import pytest

import exactpriv as ep
from exactpriv.core.detail import Detail
from exactpriv.core.source import Source
from exactpriv.files.source_json import is_version_1, source_from_json, source_to_json

PEOPLE = pd.read_csv("examples/synthetic-people.csv")


@pytest.mark.parametrize("sees", [["age"], ["education", "age"], ["age", "sex", "education"]])
def test_the_seen_columns_are_counted_as_pandas_counts_them(sees):
    people = PEOPLE[PEOPLE.education != "?"]
    joint = ep.read(people, private="sex", useful="education", sees=sees)
    plain = ep.read(people, private="sex", useful="education")
    assert (joint, plain.detail, joint.source.sees) == (plain, None, tuple(sees))
    seen = people[sees].astype(str).agg(" / ".join, axis=1).rename("seen")
    sizes = people.groupby([seen, "sex", "education"]).size()
    detail = joint.detail
    found = {(detail.seen[s], joint.x[x], joint.y[y]): n for s, x, y, n in detail.cells}
    assert found == {key: Fraction(n * joint.total, len(people)) for key, n in sizes.items()}
    assert ep.Joint.from_cells(sizes).total == joint.total
    assert pickle.loads(pickle.dumps(joint)).detail == detail


def test_several_private_columns_keep_their_parts():
    joint = ep.read(io.StringIO("a,b,y\np / q,r,0\np,s,1\n"), private=["a", "b"], useful="y")
    assert joint.detail == Detail(parts=(("p", "s"), ("p / q", "r")))
    assert is_version_1(joint.source)


def test_a_reduced_table_scales_its_detail():
    joint = ep.Joint.from_cells({("a", "F", 0): 1, ("b", "F", 0): 1, ("a", "M", 0): 4})
    assert joint.counts == ((1,), (2,)) and joint.source.records == 6
    assert [cell[3] for cell in joint.detail.cells] == [Fraction(1, 2), 2, Fraction(1, 2)]


@pytest.mark.parametrize(
    "detail",
    [
        Detail(("s",), ((0, 0, 0, 1), (0, 1, 0, 1))),
        Detail(("s",), ((1, 0, 0, 1), (0, 1, 0, 2))),
        Detail(("s",)),
        Detail(parts=(("a", "b"),)),
    ],
)
def test_the_detail_of_another_table_is_refused(detail):
    with pytest.raises(ep.InputError):
        ep.Joint([[1], [2]], detail=detail)


@pytest.mark.parametrize(
    ("text", "count", "records"),
    [
        ("x,y\nF,a\nF,a\nM,b\nM,b\n", None, 4),
        ("x,y,n\nF,a,2000\nM,b,4\n", "n", 2004),
        ("x,y,n\nF,a,2.5\nM,b,4\n", "n", None),
        ("x,y,weight\nF,a,2\nM,b,4\n", "weight", None),
        ("x,y,v7\n" + "F,a,2\nM,b,4\n" * 9, "v7", None),
    ],
)
def test_a_sample_is_told_from_weights_even_in_a_version_1_file(text, count, records):
    source = ep.read(io.StringIO(text), private="x", useful="y", count=count).source
    assert is_version_1(source)
    for found in source, source_from_json(source_to_json(source)):
        assert (found.records, found.weighted) == (records, records is None)


@pytest.mark.parametrize(
    "fields",
    [
        {"sees": ("a", 2), "seen_edges": ((), (Fraction(1, 3),))},
        {"lines": (3, None)},
        {"header_rows": 3},
        {"missing": ("-9",), "not_missing": ("NA",)},
        {"dropped": (("zone", "0"),)},
    ],
)
def test_new_fields_are_saved_and_need_version_2(fields):
    source = Source(**fields)
    assert source_from_json(source_to_json(source)) == source
    assert not is_version_1(source)


def test_a_tiny_sum_is_named_as_it_is():
    with pytest.warns(ep.InputWarning, match="sum to 7e-20;"):
        ep.Joint([["1e-20", "2e-20"], ["3e-20", "1e-20"]])
