import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, YEAR, close, cohort_of, long_table

import relpseudo as rp


@pytest.fixture
def long():
    return long_table(np.random.default_rng(0))


@pytest.mark.parametrize(
    "kind, convert",
    [
        ("rate", lambda rate: rate),
        ("daily_rate", lambda rate: rate / YEAR),
        ("qx", lambda rate: 1 - np.exp(-rate)),
        ("survival", lambda rate: np.exp(-rate)),
    ],
)
def test_every_cell_comes_back(long, kind, convert):
    shuffled = long.assign(value=convert(long.rate)).rename(columns={"sex": "gender"}).sample(frac=1, random_state=0)
    table = rp.RateTable.from_frame(shuffled, by="gender", value="value", kind=kind)
    for into in (0, 0.999):
        close(table.hazard(long.age + into, long.year + into, sex=long.sex), long.rate, 1e-15)


def test_table_without_sex(long):
    table = rp.RateTable.from_frame(long.query("sex == 1").drop(columns="sex"))
    assert table.hazard(50, 1995) == long.rate[0]
    assert len(cohort_of(rp.simulate_cohort(50, seed=1).query("age > 50").drop(columns="sex"), table)) > 30


def test_only_a_patient_in_a_missing_combination_is_an_error(long):
    groups = pd.DataFrame({"dep": [1, 2, 9], "region": ["a", "a", "z"]})
    table = rp.RateTable.from_frame(long.merge(groups, how="cross"), by=["sex", "dep", "region"])
    with pytest.warns(rp.OutsideTableWarning):
        patients = rp.simulate_cohort(200, table, seed=1)
        cohort_of(patients, table)
    assert set(zip(patients.dep, patients.region, strict=True)) == {(1, "a"), (2, "a"), (9, "z")}
    patients.loc[7, ["dep", "region"]] = 9, "a"
    with pytest.raises(rp.CohortError, match="dep = 9, region = a.*row 7"):
        cohort_of(patients, table)


def test_open_group_and_empty_old_cells():
    long = pd.DataFrame({"age": ["80", "81", "82", "83+"], "year": 2000, "qx": ["0.1", ".", "0", "1"]})
    table = rp.RateTable.from_frame(long, value="qx", kind="qx")
    close(table.hazard([80, 81, 82, 115], 2000), [-np.log(0.9), -np.log(0.9), 0, 0], 1e-16)
    assert "2 cells, from age 81 on" in repr(table) and "83+" in repr(table)


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda long: long.drop(index=3), "age 50 in 1996 for sex = female"),
        (lambda long: pd.concat([long, long.head(1)]), "No other column tells them apart"),
        (lambda long: long.merge(pd.DataFrame({"region": [1, 2]}), how="cross"), "differ in 'region'"),
        (lambda long: long.assign(rate=-long.rate), "'rate' must lie between 0"),
        (lambda long: long.assign(rate="0,1"), "decimal commas"),
        (lambda long: long.assign(age=long.age * 365), "'age' must hold ages in years"),
        (lambda long: long.assign(year=long.year - 1900), "'year' must hold calendar years"),
        (lambda long: long.assign(sex=long.sex.where(long.index > 0)), "'sex' is missing.*row 0"),
        (lambda long: long.rename(columns={"rate": "rates"}), "Did you mean 'rates'"),
        (lambda long: long.head(0), "at least one row"),
    ],
)
def test_bad_tables_are_refused(long, spoil, message):
    with pytest.raises(rp.RateTableError, match=message):
        rp.RateTable.from_frame(spoil(long))


def test_doubtful_tables_warn(long):
    with pytest.warns(rp.DataWarning, match="daily_rate"):
        rp.RateTable.from_frame(long.assign(rate=long.rate / YEAR))
    with pytest.warns(rp.DataWarning, match="skips some after 69"):
        rp.RateTable.from_frame(long.query("age != 70"))


@pytest.mark.parametrize(
    "file, name",
    [
        ("new_style.rds", None),
        ("old_style.rds", None),
        ("both_styles.RData", "old_style"),
        ("both_styles.RData", "new_style"),
    ],
)
def test_r_styles(file, name):
    table = rp.read_ratetable(R_FILES / file, name=name)
    region, sex, year, age = np.meshgrid(["north", "south"], [1, 2], [2000, 2001], [70, 71], indexing="ij")
    close(table.hazard(age, year, sex=sex, region=region).ravel(), np.arange(1, 17) * 1e-5 * YEAR, 1e-16)


def test_bad_r_files(tmp_path):
    with pytest.raises(rp.RateTableError, match="Choose one with name="):
        rp.read_ratetable(R_FILES / "both_styles.RData")
    with pytest.raises(rp.RateTableError, match="no file"):
        rp.read_ratetable(tmp_path / "absent.rds")
    (tmp_path / "cut.rds").write_bytes((R_FILES / "new_style.rds").read_bytes()[:200])
    with pytest.raises(rp.RateTableError, match="cut short"):
        rp.read_ratetable(tmp_path / "cut.rds")


def test_slopop_opens(shared):
    table = rp.read_ratetable(shared / "life_tables" / "slopop.rds")
    close(table.hazard([70, 80], [2000, 1990], sex=["male", "female"]), [0.04477772478, 0.07377571966], 1e-10)


def test_bundled_table_is_survexp_us(shared, data):
    theirs = rp.read_ratetable(shared / "life_tables" / "survexp_us.rds")
    age, year, sex = np.meshgrid(range(110), range(1940, 2015), [1, 2])
    close(rp.us_ratetable().hazard(age, year, sex=sex), theirs.hazard(age, year, sex=sex), 1e-12)
    close(cohort_of(data).to_frame().expected, cohort_of(data, theirs).to_frame().expected, 1e-12)


@pytest.mark.parametrize("source", ["us", "new_style.rds", "old_style.rds"])
def test_to_frame_keeps_the_clock(source, data):
    table = rp.us_ratetable() if source == "us" else rp.read_ratetable(R_FILES / source)
    again = rp.RateTable.from_frame(table.to_frame().sample(frac=1, random_state=0))
    if source != "us":
        data = data.assign(age=70.2 + data.age / 200, diagnosed=2000.4, time=data.time / 20, region="north")
    assert again.dimensions == table.dimensions
    close(cohort_of(data, again).to_frame().expected, cohort_of(data, table).to_frame().expected, 0)


def test_an_edited_frame():
    frame = rp.us_ratetable().to_frame()
    part = rp.RateTable.from_frame(frame.query("year < 2000 and sex == 'female'"))
    assert "years 1940 to 1999" in repr(part) and "birthday" in repr(part) and part.dimensions == {"sex": ("female",)}
    longer = rp.RateTable.from_frame(pd.concat([frame, frame.query("year == 2014").assign(year=2015)]))
    assert "equally long" in repr(longer) and "birthday" not in repr(longer)


def test_to_frame_keeps_the_tables_own_codes(long):
    long = long.assign(sex=long.sex - 1)
    long.attrs["value_labels"] = {"sex": {0: "Males", 1: "Females"}}
    again = rp.RateTable.from_frame(rp.RateTable.from_frame(long).to_frame())
    assert again.hazard(50, 1995, sex=1) == again.hazard(50, 1995, sex="female") == long.rate[1]


def test_plot_draws_the_hazards(long):
    table = rp.RateTable.from_frame(long)
    (line,) = table.plot(year=2000, sex="female").lines
    close(line.get_ydata()[:-1], long.query("year == 2000 and sex == 2").rate, 0)
    with pytest.raises(rp.RateTableError, match="1995 to 2019"):
        table.plot(year=1900)
    with pytest.raises(rp.RateTableError, match="'region' is not known"):
        table.plot(region=1)


def test_a_table_with_too_many_cells_is_refused():
    scattered = pd.DataFrame({"age": np.arange(1000) / 10, "year": 1500 + np.arange(1000), "id": range(1000)})
    with pytest.raises(rp.TooLargeError, match="past the limit"):
        rp.RateTable.from_frame(scattered.assign(rate=0.1), by="id")
