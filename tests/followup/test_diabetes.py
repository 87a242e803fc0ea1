"""Chapter 2 of Carstensen's IDEG 2019 practical, on DMlate. Figures are those printed there, or R's in ../shared."""

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, close

import relpseudo as rp


@pytest.fixture(scope="module")
def lexis(shared):
    data = pd.read_csv(shared / "diabetes" / "DMlate.csv")
    data = data.assign(sex=pd.Categorical(data.sex, ["M", "F"]), dodr=data[["dooad", "doins"]].min(axis=1))
    entry, states = (
        {"per": "dodm", "age": data.dodm - data.dobth, "tfd": 0},
        np.where(data.dodth.isna(), "Alive", "Dead"),
    )
    with pytest.warns(rp.DataWarning, match="Dropped 4 of 10,000"):
        return rp.Lexis(data, entry=entry, exit={"per": "dox"}, entry_state="Alive", exit_state=states)


@pytest.fixture(scope="module")
def bands(lexis):
    return lexis.split(tfd=np.append(np.arange(20) / 20, np.arange(2, 41) / 2))


@pytest.fixture(scope="module")
def treated(bands):
    return bands.cut("dodr", scale="per", state="Drug", precursors="Alive")


@pytest.fixture(scope="module")
def curves(shared):
    return pd.read_csv(shared / "diabetes" / "curves.csv")


def test_counts(lexis, bands, treated):
    close(lexis.summary().table, [[7497, 2499, 9996, 2499, 54273.27, 9996]], 0.005)
    close(bands.summary().table, [[277890, 2499, 280389, 2499, 54273.27, 9996]], 0.005)
    printed = [
        [140147, 3646, 1056, 144849, 4702, 22920.27, 7532],
        [0, 137743, 1443, 139186, 1443, 31353.00, 6110],
        [140147, 141389, 2499, 284035, 6145, 54273.27, 9996],
    ]
    close(treated.summary().table, printed, 0.005)


def test_constant_rate(lexis, treated):
    close([lexis.rates(per=1000)["estimate"], 1000 * np.exp(rp.fit_rates(treated).params)], 46.04477, 5e-6)


def test_cox(lexis):
    fit = rp.fit_cox(lexis, "sex", "tfd")
    close([fit.params["sex[T.F]"], fit.bse["sex[T.F]"]], [-0.11559, 0.04013], 5e-6)
    close(np.exp(fit.conf_int()), [[0.8235, 0.9637]], 5e-5)


def test_kaplan_meier(lexis, treated, curves):
    for rows in (lexis, treated):
        ours = rp.kaplan_meier(rows, "tfd").survival(curves.time)
        close(ours[["estimate", "se"]], curves[["kaplan_meier", "kaplan_meier_se"]], 1e-8)


def test_first_event_from_counts_and_from_rates(treated, curves):
    first, theirs = treated.subset("from_state == 'Alive'"), curves.filter(like="first_event").to_numpy().T.ravel()
    close(rp.state_probabilities(first, "tfd").probability(curves.time)["estimate"], theirs, 1e-8)
    fits = [rp.fit_rates(treated, "s(tfd)", to, from_state="Alive") for to in ("Drug", "Dead")]
    middles = pd.DataFrame({"tfd": np.arange(0.0005, 5, 0.001)})
    drug, death = (fit.predict(middles)["estimate"] * 0.001 for fit in fits)
    alive = np.exp(-np.cumsum(drug + death) + (drug + death) / 2)
    close(rp.state_probabilities(fits, "tfd").probability(5)["estimate"][1:], [alive @ drug, alive @ death], 1e-4)


@pytest.mark.parametrize("formula", ["s(tfd)", "s(age) + s(tfd)"])
def test_smooth_rates(shared, bands, formula):
    theirs = pd.read_csv(shared / "diabetes" / "smooth_rates.csv").query("formula == @formula")
    ours = rp.fit_rates(bands, formula, to="Dead").predict(theirs[["age", "tfd"]])
    assert ours["estimate"].between(theirs.lower, theirs.upper).all()
    close(ours[["estimate", "lower", "upper"]] / theirs[["rate", "lower", "upper"]].to_numpy(), 1, 0.01)


def test_proportional_hazards_between_the_sexes(bands):
    common, apart = (rp.fit_rates(bands, formula) for formula in ("s(tfd) + sex", "s(tfd, by=sex) + sex"))
    close(np.array(common.deviance_test(apart)) / [13.339, 7.7107, 0.08908], 1, 0.05)


def test_three_time_scales_and_each_sex(bands):
    fit = rp.fit_rates(bands.assign(ain=lambda rows: rows.age - rows.tfd), "s(age) + s(tfd) + s(ain)")
    assert fit.converged
    close(fit.edf, [1.359, 7.721, 0.014], 0.25)
    for sex, edf, intercept in (("M", [4.146, 7.461], -3.39565), ("F", [2.497, 6.982], -3.65908)):
        fit = rp.fit_rates(bands.subset(f"sex == '{sex}'"), "s(age) + s(tfd)")
        close(fit.edf, edf, 0.1)
        close(fit.params, intercept, 1e-3)


def test_time_since_insulin_against_simlexis(lexis):
    """R's figures are the states of 50,000 simulated men, and plain sums, from the same models (r/simlexis.R)."""
    bands = lexis.cut("doins", "per", "Insulin", new_scale="since").split(tfd=[0.25, 0.5, *range(1, 16)])
    fits = [
        rp.fit_rates(bands, "age + sex + np.exp(-2 * tfd) + tfd", "Insulin"),
        rp.fit_rates(bands, "age + per + sex + np.exp(-2 * tfd)", from_state="Alive"),
        rp.fit_rates(
            bands.split(since=[0.5, 2]), "age + sex + np.exp(-2 * since) + I(tfd - since)", from_state="Insulin"
        ),
    ]
    man, theirs = pd.DataFrame({"per": [1996], "age": 60, "sex": "M"}), pd.read_csv(R_FILES / "simlexis.csv")
    ours = rp.state_probabilities(fits, "tfd", newdata=man).probability(theirs.pop("time"))["estimate"]
    shares = theirs.to_numpy().T.ravel() / 50_000
    close((ours - shares) / np.sqrt(shares * (1 - shares) / 50_000), 0, 3)
    close(ours[:8], pd.read_csv(R_FILES / "simlexis_sums.csv")[["DM", "Insulin"]].to_numpy().T.ravel(), 1e-5)
