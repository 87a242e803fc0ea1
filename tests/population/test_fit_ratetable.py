import os

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, close, cohort_of

import relpseudo as rp
from relpseudo.regression.poisson import solve


def population(births, years=(2010, 2011, 2012), sexes=("female",), deps=(1, 5), seed=1):
    """Deaths in a steady population with the US rates, times a factor for deprivation that fades with age."""
    names = ["sex", "dep", "year", "age"]
    cells = pd.MultiIndex.from_product([sexes, deps, years, range(110)], names=names).to_frame(index=False)
    national = rp.us_ratetable().hazard(cells.age, cells.year, sex=cells.sex)
    cells["truth"] = national * np.exp((cells.dep - 3) * (0.3 - 0.0025 * cells.age))
    reach = np.exp(cells.truth - cells.groupby(names[:3]).truth.cumsum())
    cells["people"] = births * reach * -np.expm1(-cells.truth) / cells.truth
    return cells.assign(deaths=np.random.default_rng(seed).poisson(cells.truth * cells.people))


def in_bands(cells, label=str):
    """Ages 0, 1-4, 5-9 ... 85+."""
    firsts = np.where(cells.age < 5, np.minimum(cells.age, 1), np.minimum(cells.age // 5 * 5, 85))
    summed = cells.assign(age=firsts).groupby(["sex", "dep", "year", "age"], as_index=False)[["deaths", "people"]].sum()
    return summed.assign(age=summed.age.astype(str).replace("85", "85+")) if label else summed


def errors(table, cells, ages="50 <= age <= 95"):
    cells = cells.query(ages)
    fitted = table.hazard(cells.age, cells.year, **{name: cells[name] for name in table.dimensions})
    return np.log(fitted / cells.truth).abs()


@pytest.fixture(scope="module")
def small():
    """One group in one year, from age 60."""
    return population(20_000, years=[2010], deps=[3]).query("60 <= age < 90").drop(columns=["dep", "truth"])


def test_known_truth_from_bands_with_an_open_last_age():
    cells = population(20_000, sexes=["female", "male"])
    table = rp.fit_ratetable(in_bands(cells).sample(frac=1, random_state=1), by=["sex", "dep"])
    assert errors(table, cells).median() < 0.02 and errors(table, cells, "85 <= age < 95").max() < 0.1
    assert errors(table, cells, "age == 0").max() < 0.25 and "85+" in repr(table)
    cohort_of(rp.simulate_cohort(50, table, seed=1, years=(2010, 2011), follow_up=1), table)


def test_standard_lends_its_shape_to_sparse_groups():
    cells = population(100)
    assert (cells.deaths == 0).mean() > 0.4
    alone, lent = (rp.fit_ratetable(cells, by=["sex", "dep"], standard=each) for each in (None, rp.us_ratetable()))
    assert errors(lent, cells).median() < 0.1
    assert errors(lent, cells, "age < 30").mean() < errors(alone, cells, "age < 30").mean() / 2
    fitted = cells.people * lent.hazard(cells.age, cells.year, sex=cells.sex, dep=cells.dep)
    close(fitted.groupby(cells.dep).sum(), cells.groupby("dep").deaths.sum(), 1e-3)


def test_many_deaths_overrule_a_wrong_standard():
    cells = population(200_000, years=[2010], deps=[3])
    assert (
        errors(rp.fit_ratetable(cells, standard=rp.us_ratetable().select(year=1950, sex="male")), cells).median() < 0.02
    )


def test_agrees_with_mgcv():
    cells = pd.read_csv(R_FILES / "fitted_table.csv")
    gaps = np.log(rp.fit_ratetable(cells).hazard(cells.age, cells.year)) - cells.log_rate
    assert (gaps / cells.se).abs().max() < 1  # Its splines and penalties are not ours


def test_solver_agrees_with_mgcv_on_the_same_model():
    cells, (age, year) = pd.read_csv(R_FILES / "fitted_table.csv"), np.indices((12, 4), float).reshape(2, -1)
    x = np.cos(np.pi * np.outer(age, (cells.age - 50) / 45)) * np.cos(np.pi * np.outer(year, (cells.year - 2008) / 7))
    bends, roughness = [np.flatnonzero(age), np.flatnonzero(year)], [age[age > 0] ** 4, year[year > 0] ** 4]
    fit = solve(x, cells.deaths.to_numpy(), cells.people.to_numpy(), bends, [], roughness=roughness, marginal=True)
    close(fit.beta @ x, cells.wave_log_rate, 1e-4)


@pytest.mark.simulation
def test_united_kingdom(shared):
    first = 2018 if os.environ["RELPSEUDO_SMALL"] else 1950
    parts = [
        pd.read_csv(shared / "more_life_tables" / f"hmd_uk_{name}_1x1.txt", sep=r"\s+", skiprows=2)
        .query(f"Year >= {first}")
        .melt(["Year", "Age"], ["Female", "Male"], "Sex", name)
        for name in ("deaths", "exposures")
    ]
    cells = parts[0].merge(parts[1])
    table = rp.fit_ratetable(cells, exposure="exposures", age="Age", year="Year")
    cells["age"] = cells.Age.str.rstrip("+").astype(int)
    cells["fitted"] = cells.exposures * table.hazard(cells.age, cells.Year, sex=cells.Sex)
    assert (cells.query("50 <= age <= 95").eval("fitted / deaths - 1")).abs().median() < 0.02
    yearly = cells.groupby(["Sex", "Year"])[["fitted", "deaths"]].sum()
    close(yearly.fitted / yearly.deaths, 1, 0.005)  # The pandemic too


def test_bare_last_age_is_read_from_the_deaths_and_said():
    cells = population(20_000, years=[2010], deps=[3]).query("age >= 50")
    for rows, reading in ((cells, r"85+, not 85-89"), (cells.query("age < 90"), "85-89, not 85+")):
        table = rp.fit_ratetable(in_bands(rows, label=None))
        oldest, rate = table.plot().collections[0].get_offsets()[-1]
        close(table.hazard(oldest, 2010, sex="female") / rate, 1, 0.15)  # Its point lies by the line
        assert reading in repr(table) and errors(table, cells, "85 <= age < 90").max() < 0.05
    with pytest.warns(rp.DataWarning, match="too few to tell"):
        table = rp.fit_ratetable(few := in_bands(population(10, years=[2010], deps=[3]), label=None))
    assert f"only {few.deaths.sum()} deaths" in repr(table)


def test_periods_intervals_and_a_missing_year():
    cells = pd.DataFrame({"age": pd.IntervalIndex.from_breaks([60, 61, 62], closed="left")})
    cells = cells.merge(pd.DataFrame({"year": ["2000-2004", "2005-2009"], "deaths": [2e5, 1e5]}), how="cross")
    table = rp.fit_ratetable(cells.assign(people=1e7))
    assert "ages 60 to 61, years 2000 to 2009" in repr(table)
    close([table.hazard(60, np.arange(first, first + 5)).mean() for first in (2000, 2005)], [0.02, 0.01], 1e-5)

    table = rp.fit_ratetable(
        pd.DataFrame({"age": 60, "year": [2000, 2001, 2003], "deaths": [8e5, 4e5, 1e5], "people": 1e7})
    )
    close(table.hazard(60, 2002), 0.02, 1e-5)
    assert "1 of 4 cells have no person-years" in repr(table)


def test_plot_shows_observed_rates_and_a_file_keeps_the_table(small, tmp_path):
    table = rp.fit_ratetable(small)
    (points,) = table.plot().collections
    close(points.get_offsets(), np.column_stack([small.age + 0.5, small.deaths / small.people]), 1e-13)
    assert not table.scale(2).plot().collections and not table.select(sex="female").plot().collections
    table.to_frame().to_csv(tmp_path / "table.csv", index=False)
    pd.testing.assert_frame_equal(rp.read_ratetable(tmp_path / "table.csv").to_frame(), table.to_frame(), rtol=1e-14)


def test_standard_with_a_zero_or_other_years(small):
    frame = rp.us_ratetable().to_frame().query("year == 2010")
    standard = rp.RateTable.from_frame(frame.assign(rate=frame.rate.mask(frame.age == 70, 0)))
    with pytest.warns(rp.OutsideTableWarning, match="100% of the deaths"):
        table = rp.fit_ratetable(small.assign(year=2020), standard=standard)
    close(table.hazard(70, 2020, sex="female") / rp.us_ratetable().hazard(70, 2010, sex="female"), 1, 0.04)


@pytest.mark.parametrize(
    "change, keywords, message",
    [
        (lambda d: d.assign(deaths=d.deaths.mask(d.age == 61)), {}, "'deaths'.*row 61"),
        (lambda d: d.assign(deaths=d.deaths.astype(str).mask(d.age == 61, "<5")), {}, "'<5'.*withheld"),
        (lambda d: d.assign(people=-d.people), {}, "'people'.*not negative"),
        (lambda d: d.assign(people=d.people.mask(d.age == 62, 0)), {}, "no person-years.*row 62"),
        (lambda d: d.assign(people=d.people / 1000), {}, "not thousands"),
        (lambda d: d.assign(people=d.people * 365), {}, "not days"),
        (lambda d: d, {"deaths": "people", "exposure": "deaths"}, "deaths per person-year"),
        (lambda d: d, {"exposure": "deaths"}, "only one role"),
        (lambda d: d, {"exposure": "pyrs"}, "no column 'pyrs'"),
        (lambda d: d.assign(age=d.age + 0.5), {}, "middles"),
        (lambda d: d.assign(age=d.age.astype(str).replace("70", "70+")), {}, "gap or overlap after 70"),
        (lambda d: pd.concat([d.assign(dep=1), d.assign(dep=2)]), {}, "They differ in 'dep'"),
        (lambda d: pd.concat([d, d.assign(sex="male", deaths=0)]), {}, "no deaths at all for 'sex = male'"),
        (lambda d: d.assign(sex=d.sex.mask(d.age == 63)), {}, "'sex' is missing"),
        (lambda d: d.head(0), {}, "no rows"),
        (lambda d: d, {"standard": "Norway"}, "must be a RateTable"),
        (lambda d: d, {"standard": rp.us_ratetable(), "by": []}, r"standard.select\(sex="),
    ],
)
def test_refusals(small, change, keywords, message):
    with pytest.raises(rp.RateTableError, match=message):
        rp.fit_ratetable(change(small), **keywords)
