"""A frame goes in and a frame comes out, alone or in a scikit-learn pipeline."""

import datetime
import pickle

import narwhals as nw
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import exactpriv as ep
from exactpriv.sklearn import PrivacyTransformer

pytestmark = pytest.mark.filterwarnings("ignore:whoever knows the seed")

#: Here job is independent of sex, so it is released as it is.
PEOPLE = {"id": list(range(60)), "sex": list("FM") * 30, "job": list("aabbcc") * 10}
SKEWED = pd.DataFrame(
    {"sex": list("FFFFMMMM") * 25, "job": list("aaabbbca") * 25, "id": range(200)}
)
libraries = pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])


def columns(frame):
    return nw.from_native(frame).to_dict(as_series=False)


def designed(frame, **options):
    return ep.design(ep.read(frame, private="sex", useful="job", **options))


@libraries
def test_a_frame_comes_back_in_its_own_library(make):
    frame = make(PEOPLE)
    released = ep.release_frame(designed(frame), frame)
    assert type(released) is type(frame) and columns(released) == {"U": PEOPLE["job"]}
    assert columns(frame) == PEOPLE
    with pytest.warns(ep.InputWarning, match="kept columns"):
        mixed = columns(ep.release_frame(designed(frame), frame, keep="id", shuffle=True, seed=0))
    assert mixed["id"] != PEOPLE["id"] == sorted(mixed["id"])
    assert mixed["U"] == [PEOPLE["job"][n] for n in mixed["id"]]


def test_a_lazy_frame_is_collected_and_a_list_is_refused():
    result = designed(pd.DataFrame(PEOPLE))
    assert ep.release_frame(result, pl.LazyFrame(PEOPLE))["U"].to_list() == PEOPLE["job"]
    with pytest.raises(ep.InputError, match="no frame"):
        ep.release_frame(result, [["F", "a"]])


def test_a_pandas_index_follows_its_rows_unless_they_are_shuffled():
    frame = pd.DataFrame({"sex": list("FFFMM"), "job": ["a", None, "b", "b", "a"]}, list("pqppt"))
    result = designed(frame, drop_missing=True)
    with pytest.warns(ep.InputWarning, match="left out 1 record"):
        released = ep.release_frame(result, frame)
        assert list(released.U.items()) == list(zip("pppt", "abba", strict=True))
        assert list(ep.release_frame(result, frame, shuffle=True).index) == [0, 1, 2, 3]


def test_a_frame_is_measured_and_drawn_as_a_file_is(tmp_path):
    result = designed(SKEWED)
    ep.release(result, SKEWED, tmp_path / "out.csv", seed=3)
    assert list(ep.release_frame(result, SKEWED, seed=3).U) == list(
        pd.read_csv(tmp_path / "out.csv").U
    )
    with pytest.warns(ep.InputWarning, match="over the budget"):
        ep.release_frame(result, SKEWED[:13])


@libraries
def test_the_transformer_designs_in_fit_and_releases_in_transform(make):
    hide = clone(PrivacyTransformer("sex", "job", remainder="passthrough"))
    with pytest.raises(NotFittedError):
        hide.transform(make(PEOPLE))
    hide = pickle.loads(pickle.dumps(hide.fit(make(PEOPLE))))
    with pytest.warns(ep.InputWarning, match="kept columns"):
        assert columns(hide.transform(make(PEOPLE))) == {"id": PEOPLE["id"], "U": PEOPLE["job"]}
    assert list(hide.get_feature_names_out()) == ["id", "U"]


def test_the_transformer_in_a_grid_search():
    steps = PrivacyTransformer("sex", "job", seed=0), OneHotEncoder(), LogisticRegression()
    grid = {"privacytransformer__leakage": [0, 1]}
    search = GridSearchCV(make_pipeline(*steps), grid, cv=2, error_score="raise")
    search.fit(SKEWED, SKEWED.job == "a")
    assert search.best_params_ == {"privacytransformer__leakage": 1} and search.best_score_ == 1
    assert search.predict(pd.DataFrame({"sex": ["F"], "job": ["new"], "id": [0]})).shape == (1,)


DAYS = [datetime.date(2020, 1, day) for day in (1, 2)]


@libraries
@pytest.mark.parametrize(
    "values", [[-1, 20], [0.5, 2.0], [True, False], ["a", None], [1, None], DAYS]
)
def test_a_drop_in_column_keeps_its_name_and_type(make, values):
    frame = make({"sex": list("FFMM"), "job": values * 2})
    result = ep.design(ep.read(frame, private="sex", useful="job"), loss="hamming")
    assert ep.release_frame(result, frame).equals(nw.from_native(frame).select("job").to_native())


@libraries
@pytest.mark.parametrize("values", [[-1, 20], [0.5, 2.0], [True, False], ["a", "b"], DAYS])
def test_a_drop_in_value_that_the_frame_lacks_has_its_type_too(make, values):
    first, second = values
    sample = make({"sex": list("FFFMMM"), "job": [first, first, second, first, second, second]})
    result = ep.design(ep.read(sample, private="sex", useful="job"), loss="hamming")
    parts = [make({"sex": [x] * 100, "job": [y] * 100}) for x, y in zip("FM", values, strict=True)]
    with pytest.warns(ep.InputWarning, match="has only one value"):
        drawn = [nw.from_native(ep.release_frame(result, part, seed=0))["job"] for part in parts]
    assert {column.dtype for column in drawn} == {nw.from_native(sample)["job"].dtype}
    assert set(values) in [set(column.to_list()) for column in drawn]


def test_ordered_categories_stay_so():
    job = pd.Categorical([3, 1, 3, 1], categories=[3, 2, 1], ordered=True)
    frame = pd.DataFrame({"sex": list("FFMM"), "job": job})
    hide = PrivacyTransformer("sex", "job", loss="absolute", same_totals=True)
    pd.testing.assert_frame_equal(hide.fit_transform(frame), frame[["job"]])
    assert list(hide.get_feature_names_out()) == ["job"] and hide.result_.problem.loss.same_totals


@libraries
def test_the_transformer_reveals_the_target_from_other_columns(make):
    bits = {"a": [0, 0, 1, 1] * 5, "b": [0, 1, 0, 1] * 5}
    target = [a ^ b for a, b in zip(*bits.values(), strict=True)]
    hide = PrivacyTransformer(["a", "b"], sees=["a", "b"], separately=True)
    model = make_pipeline(hide, OneHotEncoder(), LogisticRegression()).fit(make(bits), target)
    assert list(model.predict(make(bits))) == target and hide.result_.leakage == 0


@pytest.mark.parametrize("drop", [True, False])
@pytest.mark.parametrize("levels", [["sex"], ["id", "job"]])
def test_an_index_that_holds_a_protected_column_is_not_released(levels, drop):
    frame = pd.DataFrame(PEOPLE).set_index(levels, drop=drop)
    result = ep.design(ep.read(frame, private="sex", useful="job"), "public", loss="hamming")
    pd.testing.assert_frame_equal(ep.release_frame(result, frame), pd.DataFrame(PEOPLE)[["job"]])


def test_columns_that_are_labelled_by_numbers():
    frame = pd.DataFrame(zip(*PEOPLE.values(), strict=True))
    hide = PrivacyTransformer(1, 2, loss="hamming", remainder="passthrough")
    with pytest.warns(ep.InputWarning, match="kept columns"):
        pd.testing.assert_frame_equal(hide.fit_transform(frame), frame[[0, 2]])
