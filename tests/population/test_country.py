import os

import made_up_un
import numpy as np
import pandas as pd
import pytest
from helpers import close, cohort_in_days, cohort_of

import relpseudo as rp


@pytest.fixture
def made_up(tmp_path, monkeypatch):
    made_up_un.install(tmp_path / "un", monkeypatch)


@pytest.fixture
def real(shared, monkeypatch):
    made_up_un.forbid_downloads(monkeypatch)
    monkeypatch.setenv("RELPSEUDO_DATA", str(shared / "wpp2024"))


def test_bands_and_periods_give_back_the_hazard_that_made_them(made_up):
    cells = rp.country_ratetable("Norway").to_frame().query("20 <= age < 95 and 1953 <= year < 2098")
    cells = cells[~cells.year.between(2020, 2023)]
    for sex, own in cells.groupby("sex"):  # Half a year's slip would be 0.05 in age, and 0.005 in time
        error = np.log(own.rate / made_up_un.hazard(own.age + 0.5, own.year + 0.5, sex[0].upper()))
        close(error, 0, 0.01)
        close(error[own.age < 80], 0, 0.002)


def test_pandemic_years_have_their_life_expectancy(made_up):
    table = rp.country_ratetable("Norway")
    for sex, expected in made_up_un.EXPECTANCY.items():
        hazards = table.hazard(np.arange(0.005, 150, 0.01)[:, None], np.arange(2020, 2024), sex=sex)
        close(np.exp(0.005 * hazards - 0.01 * hazards.cumsum(axis=0)).sum(axis=0) / 100, expected, 1e-3)


def test_names_and_codes(made_up):
    spellings = {578: [" norway ", "nor", "NO", np.int64(578)], 562: ["Niger"], 384: ["COTE D'IVOIRE"], 826: ["UK"]}
    for code, names in spellings.items():
        for name in names:
            table = rp.country_ratetable(name)
            assert f"for {made_up_un.COUNTRIES[code]} are" in repr(table)
            close(table.hazard(60, 2000, sex="female") / made_up_un.hazard(60.5, 2000.5, "F", code), 1, 0.002)


@pytest.mark.parametrize(
    "name, message",
    [
        ("Norwey", "Did you mean 'Norway'"),
        ("Nigera", "Did you mean 'Nigeria' or 'Niger'"),
        ("Wales", "Did you mean 'United Kingdom'"),
        ("World", "not one of the UN's 5 countries"),
        (900, "not one of"),
        ("", "not one of"),
        (None, "one name or code"),
        (["Norway"], "one name or code"),
    ],
)
def test_unknown_name(made_up, name, message):
    with pytest.raises(rp.RateTableError, match=message):
        rp.country_ratetable(name)


def test_credit_survives_changes_and_a_file(made_up, tmp_path):
    rp.country_ratetable("Norway").select(year=2018).to_frame().to_csv(tmp_path / "table.csv", index=False)
    text = " ".join(rp.read_ratetable(tmp_path / "table.csv").summary().heading)
    for words in ("United Nations", "five-year bands", "after 2023 are projections", "official national", "of 2018"):
        assert words in text


def test_outdated_table_points_to_one_that_serves(made_up):
    patients = rp.simulate_cohort(50, rp.country_ratetable("Norway"), seed=1, years=(2015, 2023), follow_up=3)
    with pytest.raises(rp.CohortError, match="wholly outside.*country_ratetable"):
        cohort_of(patients)
    assert "outside" not in repr(cohort_of(patients, rp.country_ratetable("Norway")))


@pytest.mark.parametrize(
    "country, files, most",
    [("USA", ["hmd_usa_mltper_1x1.txt", "hmd_usa_fltper_1x1.txt"], 0.02), ("DK", ["hmd_denmark_mx_1x1.txt"], 0.04)],
)
def test_gap_from_national_tables(real, shared, country, files, most):
    national = rp.read_ratetable(*(shared / "life_tables" / name for name in files)).to_frame()
    cells = national.query("50 <= age <= 95 and 1990 <= year <= 2019 and sex != 'both'")
    gaps = rp.country_ratetable(country).hazard(cells.age, cells.year, sex=cells.sex) / cells.rate - 1
    assert len(cells) == 46 * 30 * 2 and gaps.abs().median() <= most


def test_net_survival_of_colrec(real, shared):
    patients, own = pd.read_csv(shared / "colrec" / "cohort.csv"), rp.read_ratetable(shared / "life_tables/slopop.rds")
    for table, quoted in ((rp.country_ratetable("Slovenia"), [0.439, 0.400]), (own, [0.441, 0.421])):  # In the guide
        close(rp.net_survival(cohort_in_days(patients, table)).survival([5, 10]).estimate, quoted, 0.0005)


@pytest.mark.simulation
def test_every_country(real, shared):
    published = pd.read_csv(shared / "wpp2024" / "e0M.txt", sep="\t").query("country_code < 900")
    assert len(published) == 236
    for _, row in published.iloc[:: 80 if os.environ["RELPSEUDO_SMALL"] else 1].iterrows():
        table = rp.country_ratetable(row["country"].upper())
        rates = table.hazard(np.arange(101)[:, None, None], np.arange(1950, 2101)[:, None], sex=["male", "female"])
        assert f"for {row['country']} are" in repr(table) and (rates > 0).all() and (rates < 3).all()
        close(table.select(year=2021).summary().table.loc["male"], row["2021"], 1e-6)


def test_a_reports_methods_credit_the_un_and_say_what_was_changed(made_up):
    table = rp.country_ratetable("Norway").scale(1.2)
    report = rp.registry_report(cohort_of(rp.simulate_cohort(300, table, seed=1), table), times=[1])
    for words in ("United Nations", "five-year bands", "after 2023 are projections", "official national", "by 1.2."):
        assert words in report.methods


def test_missing_table_points_to_one(data):
    columns = {"time": "time", "event": "dead", "age": "age", "date": "diagnosed"}
    for table in (None, "Norway"):
        with pytest.raises(rp.CohortError, match="country_ratetable"):
            rp.Cohort(data, table, **columns)
    with pytest.raises(rp.EstimateError, match="country_ratetable"):
        rp.net_survival(rp.Cohort(data, cause="cause", disease="disease", **columns))


def test_projected_years_do_not_hide_months_read_as_years(made_up):
    patients = pd.DataFrame({"time": np.linspace(1, 60, 50), "dead": 1, "age": 40, "sex": 1, "diagnosed": 2015.5})
    for table in (rp.country_ratetable("Norway"), rp.us_ratetable().select(year=2014)):
        with pytest.raises(rp.CohortError, match="follows patients beyond the year"):
            cohort_of(patients, table)
