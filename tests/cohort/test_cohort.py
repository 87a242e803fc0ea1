"""Units, codes and dates: every spelling gives one result, and every doubt a message."""

import numpy as np
import pandas as pd
import pytest
from helpers import YEAR, both_causes, close, cohort_in_days, cohort_of, long_table

import relpseudo as rp

DAY = pd.Timedelta(days=1)


def values(cohort):
    return both_causes(rp.pseudo_observations(cohort, times=[1, 5]))


@pytest.mark.parametrize(
    "change, options",
    [
        (lambda d: {"time": d.time * YEAR, "age": d.age * YEAR}, {"time_unit": "days", "age_unit": "days"}),
        (lambda d: {"time": d.time * 12, "age": d.age * 12}, {"time_unit": "months", "age_unit": "months"}),
        (lambda d: {"time": pd.to_timedelta(d.time * YEAR, unit="D")}, {}),
        (lambda d: {"out": d.diagnosed + pd.to_timedelta(d.time * YEAR, unit="D")}, {"time": None, "exit": "out"}),
        (lambda d: {"born": d.diagnosed - pd.to_timedelta(d.age * YEAR, unit="D")}, {"age": None, "birth": "born"}),
        (lambda d: {"out": d.year + d.time, "diagnosed": d.year}, {"time": None, "exit": "out"}),
        (lambda d: {"diagnosed": d.diagnosed.dt.strftime(" %Y-%m-%d")}, {}),
        (lambda d: {"diagnosed": d.diagnosed.dt.date}, {}),
        (lambda d: {"diagnosed": d.diagnosed.dt.strftime("%Y%m%d").astype(int)}, {}),
        (lambda d: {"diagnosed": d.diagnosed.dt.tz_localize("Asia/Tokyo")}, {}),
        (lambda d: {"diagnosed": d.year.astype(object)}, {}),
        (lambda d: {"diagnosed": (d.diagnosed - pd.Timestamp("1960")) / DAY}, {"origin": "1960-01-01"}),
        (lambda d: {"sex": d.sex.map({1: "MEN ", 2: "women"})}, {}),
        (lambda d: {"sex": pd.Categorical(d.sex.map({1: "m", 2: "F"}), ["F", "?", "m"])}, {}),
        (lambda d: {"gender": d.sex * 1.0, "sex": 0}, {"match": {"sex": "gender"}}),
        (lambda d: {"dead": d.dead == 1}, {}),
        (lambda d: {"dead": d.dead.astype("Int64"), "age": d.age.astype("Float64")}, {}),
        (lambda d: {"dead": d.dead + 1}, {"dead": 2}),
        (lambda d: {"dead": d.cause}, {"dead": ["Disease", "other"]}),
    ],
)
def test_spellings_agree(data, change, options):
    close(values(cohort_of(data.assign(**change(data)), **options)), values(cohort_of(data)), 1e-9)


def spoil(column, value):
    return lambda d: {
        column: d[column].astype(object if isinstance(value, str) else d[column].dtype).mask(d.index == 5, value)
    }


@pytest.mark.parametrize(
    "change, options, message",
    [
        (lambda d: {"age": d.age * YEAR}, {}, "'age'.*age_unit=\"days\""),
        (lambda d: {"age": d.age * 12}, {}, "'age'.*age_unit=\"months\""),
        (lambda d: {"time": d.time * YEAR}, {}, "'time'.*time_unit=\"days\""),
        (lambda d: {"time": d.time * 12}, {}, "'time'.*time_unit=\"months\""),
        (lambda d: {"time": d.time * 6, "age": 40}, {}, "'time'.*time_unit=\"months\""),
        (lambda d: {"time": d.time * YEAR}, {"time_unit": "months"}, "'time'.*time_unit=\"days\""),
        (lambda d: {}, {"age_unit": "days"}, "'age'.*age_unit=\"years\""),
        (lambda d: {}, {"time_unit": "weeks"}, "time_unit='weeks'"),
        (lambda d: {"dead": d.dead + 1}, {}, "'dead' has the codes 1 in .* 2 in .*dead="),
        (lambda d: {"dead": d.cause}, {"dead": "died"}, "dead= names 'died'"),
        (lambda d: {"sex": d.sex - 1}, {}, "'sex'.*0 in .*'male', 'female'.*0/1 coding"),
        (
            lambda d: {"diagnosed": (d.diagnosed - pd.Timestamp("1960")) / DAY},
            {},
            "1960.* 2000-.*1970.* 2010-.*origin=",
        ),
        (lambda d: {"diagnosed": d.diagnosed.dt.strftime("%d/%m/%Y")}, {}, "'diagnosed' is not a date"),
        (lambda d: {"diagnosed": d.year.round(1).astype(str)}, {}, "'diagnosed' is not a date"),
        (lambda d: {"diagnosed": 27032001}, {}, "%Y%m%d"),
        (lambda d: {"diagnosed": d.year - 100}, {}, "wholly outside"),
        (lambda d: {"diagnosed": d.year + 50}, {}, "wholly outside"),
        (
            lambda d: {"out": d.diagnosed - DAY * (d.index == 5).astype(int)},
            {"time": None, "exit": "out"},
            "'out' is before.*row 5",
        ),
        (lambda d: {"born": d.diagnosed + DAY}, {"age": None, "birth": "born"}, "'diagnosed' is before 'born'"),
        (lambda d: {}, {"exit": "diagnosed"}, "either time="),
        (lambda d: {}, {"age": None}, "either age="),
        (lambda d: {}, {"time": "diagnosed"}, "exit="),
        (lambda d: {}, {"time": "tme"}, "Did you mean 'time'"),
        (lambda d: {}, {"match": {"gender": "sex"}}, "match= names 'gender'"),
        *(
            (spoil(name, None), {}, f"'{name}' is missing.*row 5")
            for name in ["time", "age", "diagnosed", "dead", "sex"]
        ),
        *((spoil(name, -1), {}, f"'{name}' is negative.*row 5") for name in ["time", "age"]),
        *((spoil(name, np.inf), {"date": "year"}, f"'{name}' is infinite.*row 5") for name in ["time", "age", "year"]),
        (spoil("year", -1), {"date": "year"}, "'year' is not a calendar year.*row 5"),
        (spoil("age", 999), {}, "row 5: 999.*unknown"),
        (spoil("age", "71,5"), {}, "'age' is not a number.*row 5"),
    ],
)
def test_bad_input_is_refused(data, change, options, message):
    with pytest.raises(rp.CohortError, match=message):
        cohort_of(data.assign(**change(data)), **options)


def test_no_rows_and_no_sex(data):
    with pytest.raises(rp.CohortError, match="no rows"):
        cohort_of(data.head(0))
    with pytest.raises(rp.CohortError, match="no column 'sex'.*match="):
        cohort_of(data.drop(columns="sex"))


def test_infants_are_possible(data):
    with pytest.warns(rp.DataWarning, match='age_unit="years"'):
        cohort_of(data.assign(age=data.age - 30), age_unit="days")


def test_a_table_may_itself_use_0_and_1(data):
    long, data = long_table(np.random.default_rng(0)), data.query("age > 50")
    bare = rp.RateTable.from_frame(long.assign(sex=long.sex - 1))
    expected = values(cohort_of(data, rp.RateTable.from_frame(long)))
    close(values(cohort_of(data.assign(sex=data.sex - 1), bare)), expected, 1e-12)
    with pytest.raises(rp.CohortError, match="2 in .*one of 0, 1"):
        cohort_of(data, bare)


@pytest.mark.parametrize("start", ["2000-01-01", "2001-01-01", 2003.0])
@pytest.mark.filterwarnings("ignore:There are no deaths")
def test_man_of_exactly_70_on_1_january(start):
    long = long_table(np.random.default_rng(0))
    rates, year = long.set_index(["age", "year", "sex"]).rate, int(str(start)[:4])
    man = pd.DataFrame({"time": [2], "dead": 0, "age": 70, "diagnosed": start, "sex": "male"})
    cohort = cohort_of(man, rp.RateTable.from_frame(long))
    by_hand = rates[70, year, 1] + rates[71, year + 1, 1]
    close(cohort.to_frame().expected, by_hand, 1e-13)
    close(rp.crude_mortality(cohort, variance="martingale").probability(2).estimate, [-by_hand, by_hand], 1e-13)


def test_outside_the_table_the_nearest_cell_is_used_with_one_warning():
    long = long_table(np.random.default_rng(0), ages=[70, 71], years=[2001, 2002])
    rates = long.query("sex == 1").set_index(["age", "year"]).rate
    man = pd.DataFrame({"time": [4], "dead": 0, "age": 69, "diagnosed": 2000, "sex": 1})
    with pytest.warns(rp.OutsideTableWarning, match=r"^50(\.\d)?% of the person-time") as caught:
        cohort = cohort_of(man, rp.RateTable.from_frame(long))
    assert len(caught) == 1 and caught[0].filename.endswith("helpers.py")
    close(cohort.to_frame().expected, 2 * rates[70, 2001] + 2 * rates[71, 2002], 1e-13)


def test_later_changes_do_not_reach_results(data):
    before = data.copy()
    cohort = cohort_of(data)
    pseudo = rp.pseudo_observations(cohort, times=[1, 5])
    fit = rp.fit_gee(pseudo, "agecr")
    pd.testing.assert_frame_equal(data, before)
    for frame in (data, cohort.data, pseudo["disease"], fit.params, fit.cov_params()):
        frame.iloc[:2] = frame.iloc[-1]
    fresh = rp.pseudo_observations(cohort_of(before), times=[1, 5])
    close(values(cohort), both_causes(fresh), 0)
    for again in (fit, rp.fit_gee(pseudo, "agecr")):
        close(again.summary().table, rp.fit_gee(fresh, "agecr").summary().table, 0)


def test_colrec_in_days_since_1960(shared):
    table = rp.read_ratetable(shared / "life_tables" / "slopop.rds")
    data = pd.read_csv(shared / "cohorts" / "colrec_days_since_1960.csv")
    columns = {"time": "time", "age": "age", "event": "stat", "date": "diag"}
    with pytest.raises(rp.CohortError, match="1994-01-01 to 2000-12-30.*2004-01-02 to 2010-12-31"):
        cohort_in_days(data, table, **columns)
    expected = values(cohort_in_days(pd.read_csv(shared / "colrec" / "cohort.csv"), table))
    close(values(cohort_in_days(data, table, origin="1960-01-01", **columns)), expected, 0)


def test_stata_status_codes(shared):
    long = pd.read_stata(shared / "life_tables" / "strs_popmort.dta")
    table = rp.RateTable.from_frame(long, age="_age", year="_year", value="prob", kind="survival")
    data = pd.read_stata(shared / "cohorts" / "strs_colon.dta")
    columns = {"time": "surv_mm", "time_unit": "months", "event": "status", "date": "dx"}
    with pytest.raises(rp.CohortError, match="'Alive'.*'Dead: cancer'.*'Dead: other'.*dead="):
        cohort_of(data, table, **columns)
    codes = pd.read_stata(shared / "cohorts" / "strs_colon.dta", convert_categoricals=False)
    with pytest.raises(rp.CohortError, match="0 in .*1 in .*2 in .*4 in .*dead="):
        cohort_of(codes, table, **columns)
    cohort = cohort_of(codes, table, dead=[1, 2], completed=(), **columns)
    assert cohort.to_frame().dead.sum() == codes.status.isin([1, 2]).sum()
    assert "% of the person-time lies outside" in repr(cohort)  # Too little of it for a warning


def test_deprivation_codes_that_differ(shared):
    long = pd.read_stata(shared / "life_tables" / "england_popmort_dep.dta", convert_categoricals=False)
    table = rp.RateTable.from_frame(long, age="_age", year="_year", by=["sex", "dep"])
    data = pd.read_stata(shared / "cohorts" / "colonsim.dta", convert_categoricals=False, convert_dates=False)
    with pytest.raises(rp.CohortError, match="'dep'.*5 in .*one of 0, 1"):
        cohort_of(data, table, time="t", age="agediag", date="datediag", origin="1960-01-01")


def test_diagnoses_before_the_first_year(shared):
    long = pd.read_csv(shared / "life_tables" / "ratetables_france_daily.csv")
    table = rp.RateTable.from_frame(long, value="value", kind="daily_rate")
    data = pd.read_csv(shared / "cohorts" / "ccolon.csv")
    with pytest.warns(rp.OutsideTableWarning, match="% of the person-time") as caught:
        cohort_in_days(data, table, time="time", age="age", event="status", date="year", completed=())
    assert len(caught) == 1
