"""The screening SMR against InferenceSMR's manual, plain loops, R's survival and a known truth."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, close
from statsmodels.duration.hazard_regression import PHReg

import relpseudo as rp


def plain_pieces(age, year, total):
    """Follow-up cut at birthdays and new years, one person at a time."""
    rows = []
    for person, (a, y, t) in enumerate(zip(age, year, total, strict=True)):
        cuts = sorted({0, t, *(k - x for x in (a, y) for k in range(int(x) + 1, int(x + t) + 1))})
        for start, end in zip(cuts, cuts[1:], strict=False):
            if end - start > 1e-9:
                rows.append((person, start, end, t, int(a + (start + end) / 2), int(y + (start + end) / 2)))
    return pd.DataFrame(rows, columns=["person", "start", "end", "total", "age", "year"])


def by_steps(persons, extra=(), increment=0.5):
    """The arguments of `screening_smr` for simulated persons."""
    stop = persons[["screened", "diagnosed", "exit"]].min(axis=1)
    case = persons.diagnosed.notna() & persons.screened.isna()
    incidence = rp.incidence_rates(persons.assign(years=stop - persons.entry, onset=case), year="entry", by=extra)
    seen, ill = persons.dropna(subset="screened"), persons[case]
    pieces = plain_pieces(seen.age + seen.screened - seen.entry, seen.screened, seen.exit - seen.screened)
    pieces = pieces.assign(**{name: seen[name].to_numpy()[pieces.person] for name in extra})
    cases = ill.assign(
        age=np.floor(ill.age + ill.diagnosed - ill.entry), year=np.floor(ill.diagnosed), time=ill.exit - ill.diagnosed
    )
    table = rp.contributions(pieces, by=["age", "year", *extra], increment=increment)
    return {"observed": seen.dead.sum(), "contributions": table, "incidence": incidence, "cases": cases}


@pytest.fixture(scope="module")
def persons():
    people = rp.simulate_screening(3000, seed=4, incidence=0.02, follow_up=4)
    return people.assign(region=np.random.default_rng(0).choice(["north", "south"], len(people)))


@pytest.fixture(scope="module")
def parts(persons):
    return by_steps(persons)


def figures(result):
    return [result.observed, result.expected, result.expected_variance]


def test_manuals_example_to_the_printed_digits(shared):
    raw = pd.read_csv(shared / "screening" / "screening.csv")
    unscreened = raw.assign(years=raw[["end", "yearONS", "yearSCN"]].min(axis=1) - raw.yearFL)
    incidence = rp.incidence_rates(unscreened, follow_up="years", age="ageFL", year="yearFL", case="Onset")
    seen, ill = raw[raw.particip == 1], raw[raw.Onset == 1]
    table = rp.contributions(plain_pieces(seen.ageSCN, seen.yearSCN, seen.followSCN), increment=0.5)
    cases = ill.assign(age=ill.ageSCN, year=ill.yearONS)  # The manual takes age at diagnosis from ageSCN
    formula = "I(year < 3) + C(np.digitize(age, [55, 60, 65, 70]))"
    binomial, poisson = (
        rp.screening_smr(18, table, incidence, cases, "followONS", "deathBC", formula, variance)
        for variance in ("binomial", "poisson")
    )
    close(
        [poisson.expected, poisson.expected_variance, binomial.expected_variance], [33.44264, 39.38153, 39.31382], 5e-6
    )
    close(poisson.smr, 0.5382351, 5e-8)
    printed = [(0.2204119, 0.8560583), (0.2982118, 0.9714471), (0.2673299, 0.9029762)]
    close([poisson.conf_int(scale) for scale in ("smr", "log", "root")], printed, 5e-8)

    columns = {"entry": "yearFL", "age": "ageFL", "screened": "yearSCN", "diagnosed": "yearONS", "exit": "end"}
    raw["dead"] = raw.deathBC + raw.deathSCN
    with pytest.warns(rp.DataWarning, match="count as never"):
        one_call = rp.evaluate_screening(raw, formula, **columns, increment=0.5)
    cases["age"] = ill.ageFL + ill.yearONS - ill.yearFL
    close(
        figures(one_call), figures(rp.screening_smr(18, table, incidence, cases, "followONS", "deathBC", formula)), 1e-9
    )


@pytest.mark.parametrize("variance", ["binomial", "poisson"])
def test_variance_is_the_plain_double_sum(parts, variance):
    cases = parts["cases"].assign(time=lambda d: d.time.round(1))  # Ties, deaths at 0 and deaths on the grid
    rows = parts["contributions"].merge(parts["incidence"], on=["age", "year"], suffixes=("", "_cell"))
    z_cases, z = ((table[["age", "year"]] - [60, 2012]).to_numpy(float) for table in (cases, rows))
    fit = PHReg(cases.time.to_numpy(), z_cases, cases.dead.to_numpy(), ties="breslow").fit()
    deaths = cases.time[cases.dead == 1].to_numpy()
    at_risk = (cases.time.to_numpy() >= deaths[:, None]) * np.exp(z_cases @ fit.params)
    s0, s1, before = at_risk.sum(axis=1), at_risk @ z_cases, deaths <= rows.time_left.to_numpy()[:, None]
    H, Q, r = before @ (1 / s0), before @ s0**-2, np.exp(z @ fit.params)
    h, S = r[:, None] * (z * H[:, None] - before @ (s1 / s0[:, None] ** 2)), np.exp(-r * H)
    C = np.outer(r, r) * np.minimum.outer(Q, Q) + h @ fit.cov_params() @ h.T
    w, rate, cell = rows.person_years.to_numpy(), rows.rate.to_numpy(), (rows.age * 10_000 + rows.year).to_numpy()
    v = rate * (1 - rate if variance == "binomial" else 1) / rows.person_years_cell.to_numpy()
    terms = (cell[:, None] == cell) * v * (np.outer(1 - S, 1 - S) + np.outer(S, S) * C) + np.outer(
        rate * S, rate * S
    ) * C

    result = rp.screening_smr(**parts | {"cases": cases}, formula="age + year", variance=variance)
    close([result.expected, result.expected_variance], [w @ (rate * (1 - S)), w @ terms @ w], 1e-9)


def test_survival_and_its_error_are_those_of_r():
    cases, theirs = pd.read_csv(R_FILES / "screening_cases.csv"), pd.read_csv(R_FILES / "screening_survival.csv")
    for row in theirs.itertuples():
        # One person-year at an incidence of 1, whose binomial variance is 0: E is 1 - S, with the variance of S.
        one = pd.DataFrame({"age": [row.age], "year": 0, "person_years": 1})
        table = one.assign(time_left=row.time, region=row.region)
        result = rp.screening_smr(1, table, one.assign(rate=1), cases, formula="age + region")
        close([1 - result.expected, np.sqrt(result.expected_variance)], [row.survival, row.se], 1e-9)
    close(result.cox.loc["age"], theirs.loc[0, ["age_estimate", "age_se"]], 1e-9)


@pytest.mark.parametrize("increment", [0.07, 0.5, 1])
def test_contributions_follow_the_rounding_rule(increment):
    rng = np.random.default_rng(1)
    pieces = plain_pieces(rng.uniform(50, 55, 150), rng.uniform(0, 3, 150), rng.exponential(2, 150))
    points = []
    for piece in pieces.itertuples():
        last = round(piece.total / increment)
        stop = last if piece.end == piece.total else int(piece.end / increment)
        for k in range(int(np.ceil(piece.start / increment)), stop + 1):
            points.append(((last - k) * increment, piece.age, piece.year, increment / (2 if k in (0, last) else 1)))
    plain = pd.DataFrame(points).groupby([0, 1, 2]).sum().reset_index()
    close(rp.contributions(pieces.sample(frac=1, random_state=1), increment=increment), plain, 1e-11)


@pytest.mark.parametrize("increment", [0.1, 0.05, 1 / 30])
def test_pieces_that_end_on_the_grid_keep_their_person_time(increment):
    rng = np.random.default_rng(2)
    pieces = plain_pieces(rng.integers(500, 550, 90) / 10, rng.integers(0, 30, 90) / 10, rng.integers(1, 60, 90) / 10)
    exact = (pieces.end - pieces.start).groupby([pieces.age, pieces.year]).sum()
    empty = pieces.assign(start=pieces.end)
    table = rp.contributions(pd.concat([pieces, empty]), increment=increment)
    close(table.groupby(["age", "year"]).person_years.sum(), exact, 1e-10)


def test_incidence_equals_a_plain_tally(persons):
    data = persons.assign(years=persons.exit - persons.entry, onset=persons.dead).set_axis([7] * len(persons))
    pieces = plain_pieces(data.age, data.entry, data.years)
    pieces["cases"] = data.onset.to_numpy()[pieces.person] * (pieces.end == pieces.total)
    plain = pieces.assign(years=pieces.end - pieces.start).groupby(["age", "year"])[["cases", "years"]].sum()
    rates = rp.incidence_rates(data, year="entry")
    assert list(rates) == ["age", "year", "cases", "person_years", "rate"]
    close(rates, plain.assign(rate=plain.cases / plain.years).reset_index(), 1e-9)


def test_a_case_without_follow_up_is_reported():
    data = pd.DataFrame({"age": 60, "year": 2000, "years": [0, 0, 1], "onset": [1, 0, 0]})
    with pytest.warns(rp.DataWarning, match="1 of 3 rows"):
        close(rp.incidence_rates(data), [[60, 2000, 0, 1, 0]], 0)


def test_one_call_equals_the_three_steps(persons):
    steps = rp.screening_smr(**by_steps(persons, ["region"]), formula="age + region")
    shuffled = persons.sample(frac=1, random_state=1).set_axis(["x"] * len(persons))
    for data in (persons, shuffled, shuffled.convert_dtypes(), shuffled.astype({"region": "category", "dead": bool})):
        close(figures(rp.evaluate_screening(data, "age + region", by="region", increment=0.5)), figures(steps), 1e-9)


def test_dates_text_and_years_from_any_origin_agree(persons):
    names = ["entry", "screened", "diagnosed", "exit"]
    days = {name: ((persons[name] - 2010) * 365.25).round() + (name != "entry") for name in names}
    dates = {name: pd.Timestamp("2010-01-01") + pd.to_timedelta(day, unit="D") for name, day in days.items()}
    text = {name: date.dt.strftime("%Y-%m-%d") for name, date in dates.items()}
    years = {name: d.dt.year - 2010 + (d.dt.day_of_year - 1) / (365 + d.dt.is_leap_year) for name, d in dates.items()}
    results = [rp.evaluate_screening(persons.assign(**form), "age + year") for form in (dates, text, years)]
    close([figures(result) for result in results[1:]], [figures(results[0])] * 2, 1e-8)


def test_screening_after_diagnosis_makes_no_participant(persons):
    later = persons.assign(screened=persons.screened.fillna((persons.diagnosed + persons.exit) / 2))
    close(figures(rp.evaluate_screening(later)), figures(rp.evaluate_screening(persons)), 0)
    same_day = rp.evaluate_screening(persons.assign(screened=persons.screened.fillna(persons.diagnosed[:1000])))
    assert same_day.observed == persons.dead[persons.screened.notna() | (persons.index < 1000)].sum()


def test_expected_deaths_are_those_that_screening_hid():
    people = rp.simulate_screening(200_000, seed=5, smr=0.5)
    result = rp.evaluate_screening(people, "age")
    without = result.observed + people.saved.sum()
    assert abs(result.expected - without) < 3 * np.sqrt(result.expected_variance + without)
    lower, upper = result.conf_int(level=0.99)
    assert 0.35 < lower < 0.5 < upper < 0.7


def test_no_deaths_give_a_usable_interval(parts):
    with pytest.warns(rp.StatisticalWarning, match="No participant died"):
        result = rp.screening_smr(**parts | {"observed": 0})
    shape = result.expected**2 / result.expected_variance
    for scale in ("smr", "log", "root"):
        lower, upper = result.conf_int(scale)
        close([result.smr, lower, (1 + upper * result.expected / shape) ** -shape], [0, 0, 0.025], 1e-12)
    assert "WARNING: No participant died" in repr(result) and "nan" not in repr(result).lower()
    assert result.plot().get_title().startswith("SMR 0.00")


def test_summary_plot_and_level(parts):
    result = rp.screening_smr(**parts | {"observed": 200})
    assert "more deaths" in repr(result) and "lies above 1" in " ".join(repr(result).split())
    narrow, wide = result.summary(level=0.9).table, result.summary(level=0.99).table
    assert (wide.lower < narrow.lower).all() and (wide.upper > narrow.upper).all()
    ax = result.plot(level=0.9)
    close([bar.get_height() for bar in ax.patches], [200, result.expected], 0)
    assert "90%" in ax.get_title()
    with pytest.raises(rp.EstimateError, match="Choose from 'smr', 'log', 'root'"):
        result.conf_int("sqrt")


def test_result_is_immutable(parts):
    table = parts["incidence"].copy()
    result = rp.screening_smr(**parts | {"incidence": table})
    for frame in (table, result.incidence):
        frame.loc[:, "rate"] = 0.0
    assert result.incidence.equals(parts["incidence"])
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.expected = 1


def test_a_missing_cell_is_refused_or_borrowed(parts):
    incidence = parts["incidence"]
    oldest = incidence.query("age == 70 and year == 2010")
    rest = incidence.drop(oldest.index)
    for table in (rest, pd.concat([rest, oldest.assign(person_years=0, rate=np.nan)])):
        with pytest.raises(rp.EstimateError, match=r"no incidence cell.*\(age 70, year 2010\)"):
            rp.screening_smr(**parts | {"incidence": table})
    with pytest.warns(rp.OutsideTableWarning, match="closest"):
        borrowed = rp.screening_smr(**parts | {"incidence": rest}, unmatched="nearest")
    beside = rest[(rest.age - 70).abs() + (rest.year - 2010).abs() == 1].nlargest(1, "person_years")
    filled = rp.screening_smr(**parts | {"incidence": pd.concat([rest, beside.assign(age=70, year=2010)])})
    close(borrowed.expected, filled.expected, 1e-12)


def test_doubtful_follow_up_of_cases_is_reported(parts):
    for factor, warning in {1 / 4: "SMR too high", 12: "months by 12"}.items():
        with pytest.warns(rp.RelpseudoWarning, match=warning):
            rp.screening_smr(**parts | {"cases": parts["cases"].assign(time=parts["cases"].time * factor)})


def test_a_steep_effect_with_a_finite_maximum_is_fitted(parts):
    # A rare group that dies fast, on which plain Newton steps from 0 overshoot.
    time = np.arange(1, 201) / 50
    cases = pd.DataFrame({"time": time, "dead": 1, "x": np.isin(np.arange(200), [0, 1, 3]) * 1})
    result = rp.screening_smr(
        **parts | {"cases": cases, "contributions": parts["contributions"].assign(x=0)}, formula="x"
    )
    weights = (time >= time[:, None]) * np.exp(result.cox.estimate["x"] * cases.x.to_numpy())
    close((weights @ cases.x / weights.sum(axis=1)).sum(), 3, 1e-7)  # The score is 0


@pytest.mark.parametrize(
    ("name", "change", "formula", "message"),
    [
        ("cases", lambda d: d.assign(x=d.dead), "age + x", "does not converge in .*'x'"),
        ("cases", lambda d: d.assign(x=(d.dead == 0) & (d.index % 9 == 0)), "age + x", "does not converge in 'x'"),
        ("cases", lambda d: d.assign(x=-d.time), "x", "does not converge"),
        ("cases", lambda d: d.assign(x=2 * d.age), "age + x", "collinear with 'age'"),
        ("cases", lambda d: d.assign(x=0.1), "x", "is the same for every"),
        ("cases", lambda d: d.assign(x=d.region.where(d.dead == 0)), "x", "'x' is missing"),
        ("cases", lambda d: d, "region", "no column 'region'"),
        ("cases", lambda d: d, "time ~ age", "right-hand side"),
        ("cases", lambda d: d.assign(year=d.year - 2010), "year", "same units and origin"),
        ("cases", lambda d: d.assign(dead=0), "1", "None of the"),
        ("cases", lambda d: d.assign(dead=d.dead + 1), "1", "neither 0 nor 1"),
        ("cases", lambda d: d.assign(time=d.time * 365), "1", "must be in years"),
        ("cases", lambda d: d.iloc[:0], "1", "no rows"),
        ("observed", lambda n: -1, "1", "observed="),
        ("observed", lambda n: 1.5, "1", "observed="),
        ("observed", lambda n: np.nan, "1", "observed="),
        ("incidence", lambda d: d.assign(year=d.year - 2010), "1", "same origin"),
        ("incidence", lambda d: pd.concat([d.assign(sex=1), d.assign(sex=2)]), "1", "'sex' tells them apart"),
        ("incidence", lambda d: d.assign(rate=d.rate * 1e5), "1", "per 100,000"),
        ("incidence", lambda d: d.assign(rate=d.rate.where(d.age != 60, 2)), "1", 'variance="poisson"'),
        ("incidence", lambda d: d.assign(rate=0), "1", "No deaths are expected"),
        ("contributions", lambda d: d.assign(time_left=0), "1", "No deaths are expected"),
        ("contributions", lambda d: d.drop(columns="year"), "1", "no column 'year'"),
        ("contributions", lambda d: d.assign(age=d.age + 0.5), "1", "whole numbers"),
    ],
)
def test_bad_parts_are_refused(parts, name, change, formula, message):
    with pytest.raises(rp.RelpseudoError, match=message):
        rp.screening_smr(**parts | {name: change(parts[name])}, formula=formula)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        *(({}, {"increment": step}, "positive number") for step in (0, -1, np.nan, np.inf, "0.5")),
        ({"exit": 2009}, {}, "'exit' is before 'entry'"),
        ({"entry": 0}, {}, "one origin"),
        ({"entry": 18262}, {}, "day counts"),
        ({"screened": lambda d: d.screened.fillna(0)}, {}, "Leave it empty for never"),
        ({"screened": np.nan}, {"event": "saved"}, "Nobody is followed"),
        ({"diagnosed": np.nan}, {}, "without a diagnosis"),
        ({"diagnosed": np.nan, "dead": 0}, {}, "Nobody was diagnosed"),
        ({"diagnosed": lambda d: d.entry}, {}, "already ill"),
        ({"age": lambda d: d.age * 365}, {}, "must be in years"),
        ({"year": 1950}, {"formula": "year"}, "Rename that column"),
        ({}, {"formula": "diagnosed"}, "known at entry"),
        ({"stage": lambda d: d.diagnosed // 2}, {"formula": "stage"}, "'stage' is missing"),
        ({}, {"by": "regoin"}, "Did you mean 'region'"),
        ({}, {"variance": "normal"}, "Choose from"),
    ],
)
def test_bad_persons_are_refused(persons, changes, options, message):
    with pytest.raises(rp.RelpseudoError, match=message):
        rp.evaluate_screening(persons.assign(**changes), **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"start": [2]}, "is before 'start'"), ({"total": 0.5}, "is after 'total'"), ({"age": None}, "is missing")],
)
def test_bad_pieces_are_refused(changes, message):
    with pytest.raises(rp.CohortError, match=message):
        rp.contributions(pd.DataFrame({"start": [0], "end": 1, "total": 1, "age": 60, "year": 0} | changes))


def test_a_grid_too_coarse_or_too_large():
    pieces = pd.DataFrame({"start": 0, "end": 5, "total": 5, "x": range(100_000)})
    with pytest.warns(rp.StatisticalWarning, match="longer than anyone's follow-up"):
        rp.contributions(pieces, by=None, increment=6)
    with pytest.raises(rp.TooLargeError, match="rows of contributions"):
        rp.contributions(pieces, by="x", increment=1e-5)


def test_coverage_is_seeded_and_reports_failures():
    one, two = (rp.screening_coverage(2000, 4, seed=1, level=0.5, incidence=0.02) for _ in range(2))
    assert one.equals(two)
    close(one.coverage + one.too_low + one.too_high, 1, 1e-15)
    with pytest.warns(rp.StatisticalWarning, match="of 8 programmes failed"):
        assert 0 < rp.screening_coverage(200, 8, seed=1).replicates["log"] < 8
    with pytest.raises(rp.CohortError, match="uptake=60"):
        rp.screening_coverage(2000, uptake=60)
