"""Curves and models of follow-up, against R on a simulated register (r/followup.R) and against closed forms."""

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, close

import relpseudo as rp

TIMES = [1, 2.5, 5, 10]
LIMITS = ["estimate", "se", "lower", "upper"]
MAN = pd.DataFrame({"sex": ["M"], "onset": 70, "from_state": "Drug", "tfd": 0, "age": 70})


def from_r(name, what=None):
    frame = pd.read_csv(R_FILES / f"followup_{name}.csv")
    return frame if what is None else frame[frame["what"] == what]


PEOPLE = from_r("people")
ENTRY = {"per": PEOPLE.diagnosed + PEOPLE.late, "age": PEOPLE.onset + PEOPLE.late, "tfd": "late"}
LEXIS = rp.Lexis(PEOPLE, ENTRY, {"tfd": "years"}, "Alive", "status")
TREATED = LEXIS.cut("drug", "tfd", "Drug", new_scale="on_drug")
BANDS = TREATED.split(tfd=np.arange(0, 15.1, 0.25))
split_or_not = pytest.mark.parametrize(
    "lexis", [TREATED, BANDS.split(age=np.arange(40, 100, 0.7))], ids=["whole", "split"]
)


def test_rows_equal_epis():
    ours, theirs = TREATED.subset("id < 25").split(age=range(0, 121, 5), per=[2000, 2005]).frame, from_r("rows")
    close(ours.iloc[:, :6], theirs.iloc[:, :6] - [1, 0, 0, 0, 0, 0], 1e-12)
    assert ours.iloc[:, 6:8].to_numpy().tolist() == theirs.iloc[:, 6:].to_numpy().tolist()


@split_or_not
def test_kaplan_meier_with_late_entry_and_ties(lexis):
    close(rp.kaplan_meier(lexis, "tfd", "sex").survival(TIMES)[LIMITS], from_r("curves", "km")[LIMITS], 1e-10)
    by_age = rp.kaplan_meier(lexis, "age", start=60.01).survival([65, 75, 85])
    close(by_age[LIMITS], from_r("curves", "km_age")[LIMITS], 1e-10)


@split_or_not
@pytest.mark.parametrize("ties, ratio, score", [("efron", 106.8, 108.9), ("breslow", 105.6, 107.7)])
def test_cox_with_a_time_dependent_state(lexis, ties, ratio, score):
    fit = rp.fit_cox(lexis, "sex + onset + from_state", "tfd", ties=ties)
    close(np.column_stack([fit.params, fit.bse]), from_r("terms", ties)[["estimate", "se"]], 1e-7)
    close(fit.survival(MAN, TIMES)[LIMITS], from_r("curves", ties)[LIMITS], 1e-7)
    assert f"ratio test: {ratio} on 3 df" in repr(fit) and f"(log-rank) test: {score} on 3 df" in repr(fit)


@split_or_not
def test_aalen_johansen_and_its_errors(lexis):
    states, years = rp.state_probabilities(lexis, "tfd"), from_r("states", "years")[["estimate", "se"]]
    close(states.probability(TIMES)[["estimate", "se"]], from_r("states", "probability")[["estimate", "se"]], 1e-8)
    close(states.time_in_state(10)[["estimate", "se"]], years, 1e-8)
    close(states.years_lost(10)[["estimate", "se"]], years[-1:], 1e-8)


def test_groups_equal_subsets():
    both = rp.state_probabilities(TREATED, "tfd", by="sex").time_in_state(TIMES)
    men = rp.state_probabilities(TREATED.subset("sex == 'M'"), "tfd").time_in_state(TIMES)
    close(both.query("sex == 'M'")[LIMITS], men[LIMITS], 1e-12)


def test_states_with_recovery_and_no_censoring_are_proportions():
    paths = np.random.default_rng(1).choice(["Well", "Ill"], (60, 6))
    rows = pd.DataFrame({"id": np.repeat(range(60), 5), "year": np.tile(range(5), 60)})
    lexis = rp.Lexis(rows, {"t": "year"}, {"t": rows.year + 1}, paths[:, :-1].ravel(), paths[:, 1:].ravel(), id="id")
    states, ill = rp.state_probabilities(lexis, "t"), paths == "Ill"
    found = states.probability(range(6)).query("state == 'Ill'")
    close(found[["estimate", "se"]].T, [ill.mean(axis=0), ill.std(axis=0) / np.sqrt(60)], 1e-12)
    years, found = ill[:, :5].sum(axis=1), states.time_in_state(5).query("state == 'Ill'")
    close(found[["estimate", "se"]], [[years.mean(), years.std() / np.sqrt(60)]], 1e-12)


def test_parametric_rates_equal_glm():
    fit = rp.fit_rates(BANDS, "sex + age + tfd")
    close(np.column_stack([fit.params, fit.bse]), from_r("terms", "poisson")[["estimate", "se"]], 1e-6)
    close(fit.deviance_test(rp.fit_rates(BANDS, "sex + age"))[:2], [41.68495, 1], 1e-5)


def test_a_rate_for_each_band_equals_the_table():
    bands = LEXIS.split(tfd=[1, 5])
    fitted = rp.fit_rates(bands, "C(np.digitize(tfd, [1, 5]))").predict(pd.DataFrame({"tfd": [0.5, 1, 7]}))
    close(fitted[["estimate", "se"]], bands.rates("tfd")[["estimate", "se"]], 1e-6)


@pytest.mark.parametrize("formula", ["s(tfd)", "s(age) + s(tfd) + sex", "s(tfd, by=sex) + sex"])
def test_smooth_rates_are_near_mgcvs(formula):
    """The two choose the smoothness a little differently, so the measure is a quarter of mgcv's standard error."""
    theirs = from_r("smooth").query("formula == @formula")
    ours, se = (
        rp.fit_rates(BANDS, formula).predict(theirs[["tfd", "age", "sex"]]),
        np.log(theirs.upper / theirs.lower) / 3.92,
    )
    for column in ("estimate", "lower", "upper"):
        close(np.log(ours[column] / theirs[column]) / se, 0, 0.25)


def test_rank_deficient_rates_do_not_depend_on_the_order_of_terms():
    people = pd.DataFrame({"tfd": [0, 2, 8], "onset": [50, 60, 70], "age": [50, 62, 78]})
    a, b = (rp.fit_rates(BANDS, terms) for terms in ("s(age) + s(tfd) + s(onset)", "s(onset) + s(age) + s(tfd)"))
    assert a.converged and "cannot be told from the other terms" in " ".join(a.summary().notes)
    close(a.predict(people)[LIMITS] / b.predict(people)[LIMITS], 1, 1e-3)
    with pytest.raises(rp.FitError, match="Compute that column from the others"):
        a.predict(people.assign(onset=60))


def delta_method(function, beta, covariance):
    slopes = np.array([(function(beta + step) - function(beta - step)) / 2e-6 for step in 1e-6 * np.eye(len(beta))])
    return np.column_stack([function(beta), np.sqrt(np.einsum("it,ij,jt->t", slopes, covariance, slopes))])


def test_survival_under_gompertz_rates():
    fit, t = rp.fit_rates(BANDS, "age + tfd"), np.array(TIMES)

    def survival(b):
        return np.exp(-np.exp(b[0] + 70 * b[1]) * np.expm1((b[1] + b[2]) * t) / (b[1] + b[2]))

    expected = delta_method(survival, fit.params.to_numpy(), fit.cov_params())
    close(fit.survival(MAN, TIMES)[["estimate", "se"]], expected, 1e-7)


def test_illness_and_death_under_constant_rates():
    drug, death, t = rp.fit_rates(TREATED, to="Drug"), rp.fit_rates(TREATED, "from_state"), np.array(TIMES)
    counts = TREATED.summary().table
    events = np.array([counts.loc["Alive", "to Drug"], *counts["to Dead"][:2]])
    years = counts["person_years"][["Alive", "Alive", "Drug"]].to_numpy()

    def on_drug(logs, curve):
        start, before, after = np.exp(logs)
        return start / (start + before - after) * (curve(after) - curve(start + before))

    states = rp.state_probabilities([drug, death], "tfd")
    for found, curve, tolerance in (
        (states.probability(t), lambda rate: np.exp(-rate * t), 1e-6),
        (states.time_in_state(t), lambda rate: -np.expm1(-rate * t) / rate, 1e-5),  # Trapezoids of 0.01 years
    ):
        expected = delta_method(lambda logs, c=curve: on_drug(logs, c), np.log(events / years), np.diag(1 / events))
        close(found.query("state == 'Drug'")[["estimate", "se"]], expected, tolerance)


def test_rate_ratios_within_and_between_fits():
    women, men = LEXIS.rates("sex").itertuples()
    ratio, spread = men.estimate / women.estimate, np.sqrt(1 / men.events + 1 / women.events)
    expected = [[ratio, ratio * spread, *ratio * np.exp(np.array([-1, 1]) * 1.6448536 * spread)]]
    close(rp.fit_rates(LEXIS, "sex").rate_ratio(MAN, {"sex": "F"}, level=0.9)[LIMITS], expected, 1e-5)
    his, hers = (rp.fit_rates(LEXIS.subset(PEOPLE.sex == sex)) for sex in "MF")
    close(his.rate_ratio(MAN, MAN, level=0.9, other=hers)[LIMITS], expected, 1e-5)
    close(his.plot_rates(MAN, "tfd", other=hers).lines[0].get_ydata(), ratio, 1e-8)


def test_midpoints_remove_the_shift_of_wide_bands():
    years = (
        np.log1p(-np.log((np.arange(4000) + 0.5) / 4000) * 0.2 / 0.02) / 0.2
    )  # Quantiles of the rate 0.02 exp(0.2 t)
    bands = rp.Lexis(pd.DataFrame({"years": years}), {"t": 0}, {"t": "years"}, "Alive", "Dead").split(t=range(40))
    close(rp.fit_rates(bands, "t", midpoint=True).params, [np.log(0.02), 0.2], 0.02)
    close(rp.fit_rates(bands, "t").params, [np.log(0.02) + 0.1, 0.2], 0.02)


def test_curves_drawn_over_others_show_the_estimates_in_another_style():
    fit = rp.fit_rates(BANDS, "s(tfd)")
    counted, fitted = fit.plot_survival(MAN, 10, rp.kaplan_meier(LEXIS, "tfd").plot(until=10)).lines
    close(fitted.get_xydata()[-1], [10, fit.survival(MAN, 10)["estimate"].item()], 1e-6)
    assert counted.get_linestyle() != fitted.get_linestyle()
    ax = rp.state_probabilities(TREATED, "tfd").plot(stacked=False, until=2)
    rp.state_probabilities([fit, rp.fit_rates(BANDS, to="Drug")], "tfd").plot(ax, stacked=False, until=2)
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 6


def rates(formula="1", **options):
    return rp.fit_rates(BANDS, formula, **options)


REFUSED = {
    "takes a Lexis": lambda: rp.fit_rates(PEOPLE),
    "no column 'sexx'": lambda: rates("sexx"),
    "right-hand side": lambda: rates("status ~ sex"),
    "part of the outcome": lambda: rates("duration"),
    "collinear": lambda: rates("age + tfd + onset"),
    "needs one column of numbers": lambda: rates("s(sex)"),
    r"'sex \* s\(tfd\)' is not a smooth term": lambda: rates("sex:s(tfd)"),
    "at most 20 levels": lambda: rates("s(tfd, by=onset)"),
    "For a rate in each band": lambda: rates("C(tfd)"),
    "to='dead'": lambda: rates(to="dead"),
    "no events": lambda: rp.fit_rates(LEXIS.subset("status == 'Alive'")),
    "needs a break after": lambda: rp.fit_rates(LEXIS.split(tfd=[1, 2]), "tfd", midpoint=True),
    "never saw": lambda: rates("sex").predict(MAN.assign(sex="male")),
    "years after the start": lambda: rates().survival(MAN, [365, 1826]),
    "different rows or events": lambda: rates("sex").deviance_test(rp.fit_rates(LEXIS)),
    "no smooth term 'age'": lambda: rates("s(tfd)").plot(term="age"),
    "fit_rates for smooth effects": lambda: rp.fit_cox(LEXIS, "s(age)", "tfd"),
    "ties='exact'": lambda: rp.fit_cox(LEXIS, "sex", "tfd", ties="exact"),
    "last follow-up is at": lambda: rp.kaplan_meier(LEXIS, "tfd").survival(20),
    "known only when a row ends": lambda: rp.kaplan_meier(LEXIS, "tfd", by="to_state"),
    "until='end'": lambda: rp.kaplan_meier(LEXIS, "tfd").plot(until="end"),
    "changes as people are followed": lambda: rp.state_probabilities(TREATED, "tfd", by="from_state"),
    "come twice": lambda: rp.state_probabilities([rates(), rates()], "tfd"),
    "depend on 'sex'": lambda: rp.state_probabilities([rates("sex"), rates(to="Drug")], "tfd"),
}
DOUBTED = {
    "'tfd' keeps its first value": lambda: rp.fit_rates(LEXIS, "s(tfd)"),
    "'age' keeps its first value": lambda: rp.fit_rates(LEXIS.split(per=[2000]), "age"),
    "'age' keeps its first value through": lambda: rp.fit_cox(TREATED, "age + from_state", "tfd"),
    "'tfd' keeps its first value through": lambda: rp.fit_cox(LEXIS, "sex + I((sex == 'M') * tfd)", "tfd"),
    "because 'drug' is missing": lambda: rates("drug"),
    "head for infinity": lambda: rates("status"),
    "well outside the data": lambda: rates("s(tfd)").survival(MAN, 40),
    "not a special case": lambda: rates("sex").deviance_test(rates("age + tfd")),
    "share events": lambda: rates().rate_ratio(MAN, MAN, other=rates("sex")),
    "hold it fixed": lambda: rp.fit_rates(BANDS.assign(old=lambda rows: rows.age > 70), "old").survival(
        MAN.assign(old=True), 1
    ),
    "overstates the probability of 'Drug'": lambda: rp.kaplan_meier(TREATED, "tfd", to="Drug"),
    "overstates": lambda: rates(to="Drug").survival(MAN, 1),
    "no fit for 'Alive → Dead'": lambda: rp.state_probabilities(rates(to="Drug"), "tfd"),
    "and not at 30": lambda: rp.state_probabilities(LEXIS, "age", start=30),
    "begin only at their first entry .'sex = M": lambda: rp.kaplan_meier(LEXIS, "age", by="sex"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_requests_are_refused(message):
    with pytest.raises(rp.RelpseudoError, match=message):
        REFUSED[message]()


@pytest.mark.parametrize("message", DOUBTED)
def test_doubtful_requests_are_pointed_out(message):
    with pytest.warns(rp.RelpseudoWarning, match=message):
        DOUBTED[message]()
