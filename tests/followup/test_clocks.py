"""State probabilities from rates that depend on times of entry, against closed forms, quadrature and Markov chains."""

import numpy as np
import pandas as pd
import pytest
from helpers import close
from scipy.integrate import quad, quad_vec

import relpseudo as rp

LIMITS = ["estimate", "se", "lower", "upper"]
rng = np.random.default_rng(24)
PEOPLE = pd.DataFrame({"onset": rng.uniform(55, 70, 900), "sex": rng.choice(["F", "M"], 900)})
PEOPLE["ill"] = rng.exponential(2.5, 900)
PEOPLE["worse"] = PEOPLE.ill + 2 * rng.weibull(0.7, 900)
PEOPLE["end"] = np.minimum(rng.exponential(9, 900), PEOPLE.ill + 4 * rng.weibull(0.6, 900) + 0.001).clip(upper=6)
WHOLE = rp.Lexis(PEOPLE, {"t": 0, "age": "onset"}, {"t": "end"}, "Well", np.where(PEOPLE.end < 6, "Dead", "Well"))
ILL = WHOLE.cut("ill", "t", "Ill", new_scale="since")
BANDS = ILL.split(t=np.arange(0, 6.1, 0.5))
WORSE = BANDS.cut("worse", "t", "Worse", new_scale="since_worse")
START = pd.DataFrame({"age": [61.374], "sex": "M"})


def fit(lexis, formula, origin, target="Dead"):
    return rp.fit_rates(lexis, formula, target, from_state=origin)


FROM_WELL = [fit(BANDS, "1", "Well", "Ill"), fit(BANDS, "1", "Well")]


def states_with(formula, lexis=BANDS, newdata=START, **options):
    return rp.state_probabilities([*FROM_WELL, fit(lexis, formula, "Ill")], "t", newdata=newdata, **options)


def same(first, second, tolerance, times=(0.337, 2)):
    for method in ("probability", "time_in_state"):
        close(getattr(first, method)(times)[LIMITS], getattr(second, method)(times)[LIMITS], tolerance)


def delta_method(function, fits):
    """A function of the fits' coefficients, and its standard error by differences."""
    params, variance = [each.params.to_numpy() for each in fits], 0
    for k, each in enumerate(fits):
        moved = [
            [function(*params[:k], params[k] + sign * step, *params[k + 1 :]) for sign in (1, -1)]
            for step in 1e-4 * np.eye(len(params[k]))
        ]
        gradient = np.array([(up - down) / 2e-4 for up, down in moved])
        variance += gradient @ each.cov_params().to_numpy() @ gradient
    return [function(*params), np.sqrt(variance)]


@pytest.mark.parametrize("change", [1, 1 / 12, 0.7777])
def test_two_bands_of_duration_have_a_closed_form(change):
    fits = [*FROM_WELL, fit(ILL.split(since=[change]), f"C(since >= {change})", "Ill")]

    def ill(t, onset, death, after):
        rate, out, (early, late) = np.exp(onset[0]), np.exp(onset[0]) + np.exp(death[0]), np.exp(after.cumsum())
        first, rest = min(t, change), max(t - change, 0)
        recent = -np.expm1((out - early) * first) / (early - out)
        older = np.exp((out - early) * first) * -np.expm1((out - late) * rest) / (late - out)
        return rate * np.exp(-out * t) * (recent + older)

    def years(t, *params):
        return quad(ill, 0, t, params, points=[min(change, t)], epsabs=1e-12)[0]

    states, times = rp.state_probabilities(fits, "t"), [0.05, 1.2345, 3]
    for frame, function in ((states.probability(times), ill), (states.time_in_state(times), years)):
        expected = [delta_method(lambda *params, f=function, t=t: f(t, *params), fits) for t in times]
        close(frame.query("state == 'Ill'")[["estimate", "se"]], expected, 1e-5)
    close(states.years_lost(3)[LIMITS], states.time_in_state(3)[LIMITS][2:], 1e-12)


def test_bands_of_age_duration_and_entry_that_miss_the_steps():
    lexis = ILL.split(age=[63], since=[1 / 3])
    fits = [
        fit(lexis, "C(age >= 63)", "Well", "Ill"),
        FROM_WELL[1],
        fit(lexis, "C(age >= 63) + C(since >= 1 / 3) + C(t - since > 0.7071)", "Ill"),
    ]
    onset, death, after = (np.exp(each.params.to_numpy()) for each in fits)
    birthday = 63 - 61.374

    def entered(u, t):
        well = np.exp(-death[0] * u - onset[0] * (min(u, birthday) + onset[1] * max(u - birthday, 0)))
        edges = np.sort(np.clip([u, birthday, u + 1 / 3, t], u, t))
        middles = (edges[1:] + edges[:-1]) / 2
        rates = after[0] * after[1] ** (middles > birthday) * after[2] ** (middles > u + 1 / 3)
        stays = np.exp(-(after[3] ** (u > 0.7071)) * rates @ np.diff(edges))
        return well * onset[0] * onset[1] ** (u > birthday) * stays

    times = [birthday, 3]
    expected = [quad(entered, 0, t, (t,), points=[0.7071, birthday - 1 / 3, birthday, t - 1 / 3])[0] for t in times]
    found = rp.state_probabilities(fits, "t", newdata=START).probability(times)
    close(found.query("state == 'Ill'")["estimate"], expected, 1e-5)


def test_two_states_in_a_row_each_with_its_clock():
    lexis = WORSE.split(since=[0.5], since_worse=[1])
    fits = [
        fit(lexis, "1", "Well", "Ill"),
        fit(lexis, "1", "Well"),
        fit(lexis, "C(since >= 0.5)", "Ill", "Worse"),
        fit(lexis, "I(t - since)", "Ill"),
        fit(lexis, "C(since_worse >= 1) + I(t - since_worse)", "Worse"),
    ]
    nodes, weights = np.polynomial.legendre.leggauss(12)

    def gauss(*edges):
        low, width = np.array(edges[:-1])[:, None], np.diff(edges)[:, None]
        return (low + width * (nodes + 1) / 2).ravel(), (width * weights / 2).ravel()

    def worse(onset, death, on, off, last):
        rate, out, total = np.exp(onset[0]), np.exp(onset[0]) + np.exp(death[0]), 0
        for v, weight in zip(*gauss(0, 0.5, 2, 3), strict=True):  # The second move is at v, after d years of illness
            d, inner = gauss(0, min(v, 0.5), v)
            left = (
                np.exp(on[0]) * (d + np.expm1(on[1]) * np.maximum(d - 0.5, 0)) + np.exp(off[0] + off[1] * (v - d)) * d
            )
            density = inner @ (rate * np.exp(-out * (v - d) - left + on[0] + on[1] * (d > 0.5)))
            hazard = np.exp(last[0] + last[2] * v) * (3 - v + np.expm1(last[1]) * max(2 - v, 0))
            total += weight * density * np.exp(-hazard)
        return total

    found = rp.state_probabilities(fits, "t").probability(3)
    close(found.query("state == 'Worse'")[["estimate", "se"]], [delta_method(worse, fits)], 1e-5)


def test_an_interaction_of_two_times_from_a_later_start():
    death = fit(BANDS, "age * since + sex", "Ill")
    rate, out = np.exp(FROM_WELL[0].params.item()), sum(np.exp(each.params.item()) for each in FROM_WELL)
    b, (nodes, weights) = death.params, np.polynomial.legendre.leggauss(12)

    def entered(u):
        d = (1.5 - u) * (nodes + 1) / 2
        age = 61.374 + u + d
        log = b["Intercept"] + b["sex[T.M]"] + b["age"] * age + b["since"] * d + b["age:since"] * age * d
        return rate * np.exp(-out * u - (1.5 - u) / 2 * weights @ np.exp(log))

    found = rp.state_probabilities([*FROM_WELL, death], "t", newdata=START, start=1).probability(2.5)
    close(found["estimate"][1], quad_vec(entered, 0, 1.5)[0], 1e-5)


def test_a_clock_without_effect_gives_the_markov_chain():
    same(states_with("s(age) + sex + I(t + 0 * since)"), states_with("s(age) + sex + t"), 1e-5)


def test_one_model_for_several_states_with_a_copy_of_the_clock():
    lexis = BANDS.assign(years=lambda rows: rows.since.fillna(0))
    shared = rp.state_probabilities([FROM_WELL[0], rp.fit_rates(lexis, "from_state + years")], "t")
    same(shared, states_with("since"), 1e-7)


def test_the_time_of_entry_as_a_column():
    same(states_with("ill", WHOLE.cut("ill", "t", "Ill")), states_with("I(t - since)"), 1e-7)
    lexis = BANDS.assign(age_then=lambda rows: rows.age - rows.since)
    same(states_with("age_then", lexis), states_with("I(age - since)"), 1e-7)


def stays_as_rows(rows, **options):
    """A row for each stay, with a declared scale that starts again in each."""
    frame = rows.frame.assign(stop=lambda rows: rows.t + rows.duration)
    return rp.Lexis(frame, {"t": "t", "stay": 0}, {"t": "stop"}, "from_state", "to_state", **options).split(stay=[1])


def test_a_declared_scale_that_starts_again_is_a_clock():
    expected = states_with("C(since >= 1)", ILL.split(since=[1]))
    same(states_with("C(stay >= 1)", stays_as_rows(ILL, id="id")), expected, 1e-7)
    same(states_with("C(stay >= 1)", stays_as_rows(ILL.subset("from_state == 'Ill'"))), expected, 1e-7)


def test_the_clock_of_the_first_state_is_a_scale_like_any_other():
    fits = [fit(WORSE, "since", "Ill", "Worse"), fit(WORSE, "1", "Ill"), fit(WORSE, "since", "Worse")]
    copy = rp.Lexis(
        (rows := WORSE.subset("from_state != 'Well'").frame),
        {"t": "since"},
        {"t": rows.since + rows.duration},
        "from_state",
        "to_state",
        id="id",
    )
    plain = [fit(copy, "t", "Ill", "Worse"), fit(copy, "1", "Ill"), fit(copy, "t", "Worse")]
    same(rp.state_probabilities(fits, "since"), rp.state_probabilities(plain, "t"), 1e-7)


def test_rows_of_newdata_the_start_itself_and_the_plots():
    states = states_with("since + sex", newdata=pd.DataFrame({"sex": ["F", "M"], "since": [0, np.nan]}))
    close(states.probability(0)[["estimate", "se"]], [[1, 0], [0, 0], [0, 0]] * 2, 0)
    at_two = states.probability(2)["estimate"]
    close(at_two[3:], states_with("since + sex").probability(2)["estimate"], 1e-12)
    close([line.get_ydata()[-1] for line in states.plot(until=2, order=["Well", "Ill", "Dead"]).lines], at_two, 1e-12)
    assert len(states.plot(group=1, until=1).collections) == 3


def relapsing(formula):
    """People who are well, ill and well again."""
    edges = np.pad(np.random.default_rng(1).exponential(size=(50, 3)).cumsum(axis=1), [(0, 0), (1, 0)])
    rows = pd.DataFrame({"id": np.arange(150) // 3, "t": edges[:, :3].ravel(), "stop": edges[:, 1:].ravel()})
    moves = ["Well", "Ill", "Well"] * 50, ["Ill", "Well", "Well"] * 50
    lexis = rp.Lexis(rows, {"t": "t", "stay": 0}, {"t": "stop"}, *moves, id="id").split(stay=[0.5, 1, 2])
    return rp.state_probabilities([fit(lexis, formula[0], "Well", "Ill"), fit(lexis, formula[1], "Ill", "Well")], "t")


def with_earlier_clock():
    moves = [("1", "Well", "Ill"), ("1", "Well"), ("1", "Ill", "Worse"), ("1", "Ill"), ("since", "Worse")]
    return rp.state_probabilities([fit(WORSE, *move) for move in moves], "t")


def with_early_clock():
    return states_with("early", BANDS.cut(PEOPLE.ill / 2, "t", "Ill", precursors="Ill", new_scale="early"))


def for_all_states(formula):
    with pytest.warns(rp.DataWarning, match="Left out"):
        death = rp.fit_rates(BANDS.assign(entry=lambda rows: rows.t - rows.since), formula)
    return rp.state_probabilities([FROM_WELL[0], death], "t")


REFUSED = {
    r"return to an earlier state \(.* → .* → .*\), and 'stay'": lambda: relapsing(["1", "stay"]),
    "return to an earlier state": lambda: relapsing(["stay", "1"]),
    "'since'.* In 'Worse' that is the clock of another state": with_earlier_clock,
    "'since'.* is missing in 'Well'": lambda: for_all_states("since"),
    "'entry'.* is missing in 'Well'": lambda: for_all_states("entry"),
    "not 0 for everybody who enters 'Ill'": with_early_clock,
    "'since' is set by the move to 'Ill'": lambda: states_with("since", newdata=START.assign(since=2)),
    "'ill' is set by the move to 'Ill'": lambda: states_with("ill", newdata=START.assign(ill=0)),
    "depend on 'age'": lambda: states_with("I(age - since)", newdata=None),
    "Column 'age'": lambda: states_with("age + since", newdata=START.assign(age="old")),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_gives_no_probabilities_is_refused_by_name(message):
    with pytest.raises(rp.RelpseudoError, match=message):
        REFUSED[message]()


def test_returns_without_a_clock_still_work():
    close(relapsing(["1", "t"]).probability(2)["estimate"].sum(), 1, 1e-12)


@pytest.mark.parametrize(
    "column, message",
    [
        (lambda rows: rows.t - rows.since > 1, "seems to be set by the move to 'Ill'"),
        (lambda rows: (rows.ill > 1).where(rows.ill < rows.end).astype(float), "seems to be set by the move to 'Ill'"),
        (lambda rows: rows.since > 1, "hold it fixed"),
    ],
)
def test_a_column_made_from_the_event_is_pointed_out(column, message):
    lexis = BANDS.assign(late=column)
    with pytest.warns(rp.StatisticalWarning, match=message):
        states_with("since + late", lexis, lexis.frame[["late"]].dropna()[:1]).probability(1)


def test_the_time_of_entry_needs_no_short_bands_but_a_scale_beside_it_does():
    lexis = ILL.split(since=[1])
    close(fit(lexis, "I(t - since)", "Ill").params, fit(BANDS, "I(t - since)", "Ill").params, 1e-8)
    for formula in ("I(t - since) + t", "I(2 * t - since)"):
        with pytest.warns(rp.StatisticalWarning, match="'t'.* keeps its first value"):
            fit(lexis, formula, "Ill")


def test_the_logarithm_of_the_time_of_entry():
    death = fit(BANDS, "np.log(t - since)", "Ill")
    (rate, other), (level, power) = (np.exp(each.params.item()) for each in FROM_WELL), death.params
    expected = quad(lambda u: rate * np.exp(-(rate + other) * u - np.exp(level) * u**power * (2 - u)), 0, 2)[0]
    close(rp.state_probabilities([*FROM_WELL, death], "t").probability(2)["estimate"][1], expected, 1e-4)
