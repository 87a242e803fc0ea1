"""Every way to store the same values comes in as the same plain frame."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import relpseudo as rp
from relpseudo.core.incoming import as_frame

PLAIN = pd.DataFrame(
    {
        "age": [70, 64, 101],
        "site": [153.1, np.nan, 154.0],
        "sex": ["male", None, "female"],
        "seen": pd.to_datetime(["2001-03-27", None, "1985-11-01"]),
        "waited": pd.to_timedelta([1, 20, 300], unit="D"),
        "treated": [True, False, True],
        "stage": pd.Categorical(["I", "III", "II"]),
    }
)


def polars():
    return pytest.importorskip("polars")


def arrow_dates(data):
    return data.convert_dtypes(dtype_backend="pyarrow").astype({"seen": pd.ArrowDtype(pa.date32())})


STORED = {
    "small": lambda data: data.astype({"age": "uint8", "site": "float32"}),
    "nullable": lambda data: data.convert_dtypes().astype({"age": "Int8", "site": "Float32"}),
    "arrow-backed": arrow_dates,
    "objects": lambda data: data.astype(dict.fromkeys(["age", "site", "seen", "waited"], object)),
    "python": lambda data: data.assign(seen=data.seen.dt.date, site=[Decimal("153.1"), None, Decimal(154)]),
    "sparse": lambda data: data.astype({"age": "Sparse[int]"}),
    "arrow": lambda data: pa.table(arrow_dates(data)),
    "batch": lambda data: pa.RecordBatch.from_pandas(data),
    "polars": lambda data: polars().from_pandas(arrow_dates(data)),
    "lazy": lambda data: polars().from_pandas(data).lazy(),
}


@pytest.mark.parametrize("kind", STORED)
def test_types_are_settled(kind):
    found = as_frame(STORED[kind](PLAIN), "The patients", rp.CohortError)
    found = found.astype({name: PLAIN[name].dtype for name in ("seen", "waited") if found[name].dtype.kind in "mM"})
    pd.testing.assert_frame_equal(found, PLAIN, check_exact=True)


def test_index_attrs_and_the_users_frame_are_kept():
    data = pd.DataFrame([[1, 2], [3, 4]], ["a", "a"], ["x", "x"], dtype="int8")
    data.attrs["value_labels"] = {"x": {1: "one"}}
    found = as_frame(data, "The patients", rp.CohortError)
    assert (
        found.attrs == data.attrs and list(found.index) == ["a", "a"] and found.to_numpy().tolist() == [[1, 2], [3, 4]]
    )
    assert set(found.dtypes) == {np.dtype("int64")} and set(data.dtypes) == {np.dtype("int8")}
    assert as_frame(PLAIN, "The patients", rp.CohortError) is PLAIN


def test_whole_numbers_with_gaps_lose_no_digit():
    found = as_frame(pa.table({"id": [2**60 + 1, None], "n": pa.array([100, None], pa.int8())}), "It", rp.CohortError)
    assert found["id"][0] == 2**60 + 1 and (found["n"] ** 2)[0] == 10_000 and found.isna().sum().tolist() == [1, 1]


@pytest.mark.parametrize("ordered", [False, True])
def test_categories_without_an_order_are_sorted_as_text_is(ordered):
    text, order = ["rectum", "anus", None, "colon"], ["rectum", "anus", "colon"]
    arrow = pa.table({"site": pa.DictionaryArray.from_arrays(pa.array([0, 1, None, 2]), order, ordered=ordered)})
    theirs = polars().DataFrame({"site": text}, {"site": polars().Enum(order) if ordered else polars().Categorical})
    for frame in (arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype), theirs, theirs.to_arrow()):
        site = as_frame(frame, "It", rp.CohortError).site
        assert list(site.cat.categories) == (order if ordered else sorted(order))
        assert site.dropna().tolist() == order and site.isna()[2]


def test_a_filtered_dask_frame_keeps_its_rows():
    dask = pytest.importorskip("dask.dataframe")
    frame = dask.from_pandas(PLAIN[["age", "site"]], 2)
    pd.testing.assert_frame_equal(as_frame(frame[frame.age > 65], "It", rp.CohortError), PLAIN.iloc[[0, 2], :2])
    assert as_frame(dask.concat([frame, frame]), "It", rp.CohortError).index.tolist() == list(range(6))


def test_pandas_own_order_survives_arrow_as_it_does_parquet():
    data = pd.DataFrame({"stage": pd.Categorical(["Distant", "Local"], ["Local", "Distant"])})
    pd.testing.assert_frame_equal(as_frame(pa.table(data), "It", rp.CohortError), data)
