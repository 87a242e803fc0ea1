"""A paper's first table, against pandas and against rows that are repeated as often as their weights."""

import numpy as np
import pandas as pd
import pytest
from helpers import YEAR, cohort_of

import relpseudo as rp


@pytest.fixture(scope="module")
def data():
    data, rng = rp.simulate_cohort(400, seed=2), np.random.default_rng(2)
    return data.assign(
        stage=rng.choice([1, 2, 3, np.nan], 400),
        dep=rng.integers(2, size=400),
        size=np.where(rng.random(400) < 0.1, np.nan, rng.gamma(2, 20, 400)),
        w=rng.integers(1, 6, 400),
    )


def test_cells_are_those_of_pandas(data):
    table = cohort_of(data).describe(["age", "stage", "size"], by="dep").table
    assert list(table) == ["All", "dep = 0", "dep = 1"]
    for name, rows in zip(table, [data, data.query("dep == 0"), data.query("dep == 1")], strict=True):
        cells = table[name].to_dict()
        assert cells["Patients", "number"] == str(len(rows))
        assert cells["age", "mean (SD)"] == f"{rows.age.mean():.1f} ({rows.age.std():.1f})"
        low, middle, high = np.quantile(rows["size"].dropna(), [0.25, 0.5, 0.75], method="averaged_inverted_cdf")
        assert cells["size", "median (quartiles)"] == f"{middle:.1f} ({low:.1f} to {high:.1f})"
        assert cells["stage", "2"] == f"{(rows.stage == 2).sum()} ({(rows.stage.dropna() == 2).mean():.1%})"
        assert cells["size", "(missing)"] == f"{rows['size'].isna().sum()} ({rows['size'].isna().mean():.1%})"
        assert cells["Follow-up", "deaths"] == f"{rows.dead.sum()} ({rows.dead.mean():.1%})"
        assert cells["Follow-up", "person-years"] == f"{rows.time.sum():,.1f}"


def test_weights_act_as_repeated_rows_whatever_their_scale(data):
    summary = cohort_of(data.assign(w=data.w / 7), weights="w").describe(["age", "stage"])
    cells, rows = summary.table["All"].to_dict(), data.loc[data.index.repeat(data.w)]
    low, middle, high = np.quantile(rows.age, [0.25, 0.5, 0.75], method="averaged_inverted_cdf")
    assert cells["age", "median (quartiles)"] == f"{middle:.1f} ({low:.1f} to {high:.1f})"
    assert cells["age", "mean (SD)"] == f"{rows.age.mean():.1f} ({rows.age.std(ddof=0) * np.sqrt(400 / 399):.1f})"
    assert cells["stage", "3"] == f"{(data.stage == 3).sum()} ({(rows.stage.dropna() == 3).mean():.1%})"
    assert cells["Patients", "number"] == "400" and "weighted by 'w'" in summary.notes[-1]


def test_labels_and_empty_missing_and_tiny_groups(data):
    region = pd.Categorical(["south", None, *["north"] * 398], ["south", "west", "north"])
    data = data.assign(region=region, blank=np.nan, old=data.age > 70)
    data.attrs["value_labels"] = {"stage": {1: "local", 2: "spread", 3: "spread"}}
    table = cohort_of(data).describe(["age", "stage", "blank", "old"], by="region").table
    assert list(table) == ["All", *(f"region = {name}" for name in ("south", "west", "north", "(missing)"))]
    assert table.iloc[0].tolist() == ["400", "1", "0", "398", "1"]
    assert table.iloc[1, 1:3].tolist() == [f"{data.age[0]:.1f}", ""] and set(table["region = west"]) == {"0", "0.0", ""}
    levels = table.reset_index().groupby("characteristic")["level"].agg(list)
    assert levels["stage"] == ["local", "spread (2)", "spread (3)", "(missing)"]
    assert levels["blank"] == ["(missing)"] and levels["old"] == ["False", "True"]


def test_age_is_in_years_at_diagnosis_and_dates_are_dates(data):
    later = data.query("time > 1.001")
    in_days = cohort_of(later.assign(age=later.age * YEAR), age_unit="days").landmark(1)
    summary = in_days.describe()
    assert summary.table.iloc[1].name == ("age (years)", "mean (SD)") and "landmark" in summary.heading[1]
    assert summary.table.iloc[1, 0] == f"{later.age.mean():.1f} ({later.age.std():.1f})"
    assert summary.table.iloc[-1, 0] == f"{(later.time - 1).sum():,.1f}"

    three = pd.DataFrame({"diagnosed": pd.to_datetime(["2001-03-01", "2003-03-01", "2002-03-01"]), "sex": 1})
    three = three.assign(born=pd.Timestamp("1932-03-01"), time=[1.5, 2.1, 0.4], dead=[0, 1, 1])
    cells = cohort_of(three, age=None, birth="born").describe(["age", "diagnosed"]).table["All"].tolist()
    assert cells[1:4] == ["70.00 (1.00)", "70.00 (69.00 to 71.00)", "2002-03-01 (2001-03-01 to 2003-03-01)"]


def test_a_score_can_be_averaged(data):
    cell = cohort_of(data).describe("w", continuous="w").table.iloc[1, 0]
    assert cell == f"{data.w.mean():.1f} ({data.w.std():.1f})"


@pytest.mark.parametrize("suffix", ["docx", "xlsx", "tex", "html", "md", "csv"])
def test_it_is_saved_like_any_summary(data, tmp_path, suffix):
    summary = cohort_of(data.assign(note=["=1+1", "<b>"] * 200)).describe(["age", "note"], by=["dep", "sex"])
    summary.save(path := tmp_path / f"first.{suffix}")
    if suffix == "docx":
        import docx

        text = " ".join(cell.text for row in docx.Document(path).tables[0].rows for cell in row.cells)
    else:
        text = pd.read_excel(path, engine="openpyxl").to_string() if suffix == "xlsx" else path.read_text("utf-8")
    assert summary.table.iloc[1, 4] in text and "Dep = 1, sex = 2" in text and "=1+1" in text


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"columns": "stge"}, "Did you mean 'stage'"),
        ({"by": "size"}, "too many to list"),
        ({"by": ["w", "stage", "dep", "sex"]}, "80 groups"),
        ({"columns": "name"}, "too many to list"),
        ({"columns": "name", "continuous": "name"}, "not a finite number in 400"),
        ({"continuous": "w"}, "among the columns"),
    ],
)
def test_refusals(data, arguments, message):
    with pytest.raises(rp.CohortError, match=message):
        cohort_of(data.assign(name=[f"p{k}" for k in range(400)])).describe(**arguments)
