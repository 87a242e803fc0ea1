"""Fits of net survival, from the summary to the plot."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import close, cohort_of

import relpseudo as rp

TIMES = [1, 3, 6]


@pytest.fixture
def pseudo(data):
    return rp.pseudo_observations(cohort_of(data), "net_survival", TIMES)


@pytest.mark.filterwarnings("ignore:The LogLog link")
def test_loglog_equals_statsmodels_with_the_sign_turned(pseudo):
    long = pseudo.long()
    design = sm.OLS.from_formula("pseudo ~ C(time) + agecr + sex", long).exog
    family = sm.families.Gaussian(sm.families.links.LogLog(), check_link=False)  # Theirs is -log(-log(mean))
    theirs = sm.GEE(long["pseudo"], design, long["row"], family=family).fit(start_params=np.zeros(5), ctol=1e-12)
    fit = rp.fit_gee(pseudo, "agecr + sex", link="loglog")
    close(fit.params, -theirs.params, 1e-8)
    close(fit.bse, theirs.bse, 1e-8)
    close(fit.summary().table["excess hazard ratio"].iloc[3:], np.exp(-theirs.params[3:]), 1e-8)
    assert str(fit).startswith("Net survival: agecr + sex") and "dying" not in str(fit)


def test_a_known_excess_hazard_ratio_is_found():
    rng, n = np.random.default_rng(1), 40_000
    data = rp.simulate_cohort(n, seed=1, baseline=(1, 1e-9, 1))  # Deaths from the life table alone
    excess = rng.exponential(1 / (0.1 * np.exp(0.4 * data.agecr + 0.5 * (data.sex == 2))))
    data = data.assign(dead=data.dead.astype(bool) | (excess < data.time), time=np.minimum(excess, data.time))
    fit = rp.fit_gee(rp.pseudo_observations(cohort_of(data), "net_survival", TIMES), "agecr + C(sex)", link="loglog")
    assert (abs(fit.params - [np.log(0.1), np.log(3), np.log(6), 0.4, 0.5]) < 3 * fit.bse).all()
    man = fit.predict(pd.DataFrame({"agecr": [0], "sex": 1}), level=0.999)
    assert np.exp(-0.1 * man.time).between(man.lower, man.upper).all() and "cause" not in man
    assert fit.goodness_of_fit("age", seed=1).pvalue > 0.01
    assert (fit.contrast("sex", 2, 1).upper < 0).all() and (fit.contrast("sex", 2, 1, "ratio").upper < 1).all()


@pytest.mark.parametrize("link", ["identity", "log", "loglog", "logit"])
def test_a_saturated_model_gives_each_groups_mean(data, pseudo, link):
    fit = rp.fit_gee(pseudo, "sex", link=link, time_varying="sex")
    table, groups = fit.compare(by="sex"), pseudo["net"].groupby(data.sex)
    assert list(table) == ["sex", "time", "estimate", "se", "lower", "upper", "nonparametric"]
    close(table.estimate, groups.mean().to_numpy().ravel(), 1e-9)
    close(table.se, groups.sem(ddof=0).to_numpy().ravel(), 1e-9)
    assert (table.lower < table.estimate).all() and (table.estimate < table.upper).all()
    close(table.nonparametric, rp.net_survival(cohort_of(data), by="sex").survival(TIMES).estimate, 0)


def test_plots(data, pseudo):
    fit = rp.fit_gee(pseudo, "agecr + sex", link="loglog")
    ax = fit.plot(by="sex")
    lines, women = {line.get_label(): line for line in ax.lines}, fit.compare(by="sex").query("sex == 2")
    assert ax.get_ylabel() == "Net survival" and fit.plot(ax) is ax
    close(lines["sex = 2: model"].get_xydata(), women[["time", "estimate"]], 1e-12)
    close(lines["sex = 2"].get_xydata()[-1], [6, women.nonparametric.iloc[-1]], 1e-12)
    assert rp.forest_plot(fit.contrast("sex", 2, 1)).get_xlabel() == "Net survival: difference"
    assert fit.goodness_of_fit(seed=1).plot().get_title().startswith("Net survival\n")


def test_causes_and_links(pseudo):
    fit = rp.fit_gee(pseudo, "agecr", cause="net")
    assert fit.params.equals(rp.fit_gee(pseudo, "agecr").params) and fit.residuals("net").equals(fit.residuals())
    assert fit.wald_test("agecr", cause="net").pvalue == fit.wald_test("agecr").pvalue
    for cause in ("other", ["disease", "other"]):
        with pytest.raises(rp.FitError, match="not split by cause"):
            rp.fit_gee(pseudo, "agecr", cause)
    with pytest.warns(rp.StatisticalWarning, match='use link="loglog"'):
        rp.fit_gee(pseudo, "agecr", link="cloglog")
