"""Contrasts, comparisons with the curves, and forest plots."""

import numpy as np
import pandas as pd
import pytest
from helpers import CAUSES, close, cohort_of

import relpseudo as rp

TIMES = [1, 3, 5, 8]


@pytest.fixture
def data(data):
    return data.assign(stage=np.resize(["I", "II", "III"], len(data)))


@pytest.fixture
def pseudo(data):
    return rp.pseudo_observations(cohort_of(data), times=TIMES)


def test_doubtful_contrasts_warn(data, pseudo):
    with pytest.warns(rp.StatisticalWarning, match="from 1 to 2 in the fit, so setting it to 0"):
        rp.fit_gee(pseudo, "sex").contrast("sex", 1, 0)
    with pytest.warns(rp.StatisticalWarning, match="ratios are NaN, at times 1,"):
        frame = rp.fit_gee(pseudo, "agecr", "other").contrast("agecr", 0, -3, "ratio")
    assert frame.estimate.isna().tolist()[::3] == [True, False]


def test_groups_may_have_the_names_of_our_columns(data):
    data = data.assign(scale=data.sex, contrast=data.stage)
    fit = rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=[5]), "sex")
    frame = fit.contrast("sex", 2, 1, by=["scale", "cause"])
    assert list(frame)[:6] == ["contrast", "scale", "scale_data", "cause_data", "cause", "time"]
    assert isinstance(frame, pd.DataFrame) and set(frame.contrast) == {"sex: 2 vs 1"}


def test_a_curve_that_ignores_the_censoring_model_is_flagged(data):
    fit = rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=5, by="sex"), "sex")
    close(fit.compare(by="sex").eval("estimate - nonparametric"), 0, 1e-3)
    with pytest.warns(rp.StatisticalWarning, match=r"allow for by=\['sex'\], and the non-parametric curve does not"):
        fit.compare()
    with pytest.warns(rp.StatisticalWarning, match="allow for censoring='age'"):
        rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=5, censoring="age"), "sex").plot()


def texts(labels):
    return [label.get_text() for label in labels]


@pytest.mark.parametrize("scale, null, axis", [("difference", 0, "linear"), ("ratio", 1, "log")])
def test_a_forest_plot_shows_the_frame(pseudo, scale, null, axis):
    fit = rp.fit_gee(pseudo, "agecr + stage", CAUSES, "log")
    frame = fit.contrast("stage", ["II", "III"], "I", scale).query("time == 5")
    ax = rp.forest_plot(frame)
    close([bar[:, 0] for bar in ax.collections[0].get_segments()], frame[["lower", "upper"]], 0)
    close(ax.collections[1].get_offsets(), np.c_[frame.estimate, range(6)], 0)
    assert ax.yaxis_inverted() and ax.get_xscale() == axis and ax.lines[0].get_xdata()[0] == null
    assert texts(ax.get_yticklabels())[2:4] == ["stage: II vs I, All causes", "stage: III vs I, Disease"]
    assert ax.get_title() == "5 years" and ax.get_xlabel() == f"Crude probability of death: {scale}"
    for text, row in zip(texts(ax.child_axes[0].get_yticklabels()), frame.itertuples(), strict=True):
        printed = [float(number.strip("(,)")) for number in text.replace("−", "-").split()]
        close(printed, [row.estimate, row.lower, row.upper], 0.005)
    assert rp.forest_plot(frame, ax) is ax


def test_forest_plots_of_other_frames(pseudo):
    fit = rp.fit_gee(pseudo, "agecr + stage")
    assert texts(rp.forest_plot(fit.effects().query("time == 1")).get_yticklabels()) == list(fit.params.index[4:])
    assert not rp.forest_plot(fit.standardize(by="sex")).lines
    odd = pd.DataFrame({"estimate": [1, np.nan], "lower": [0, np.nan], "upper": [2, np.nan]}, [r"$\bad$", "b"])
    ax = rp.forest_plot(odd)
    ax.figure.canvas.draw()
    assert texts(ax.child_axes[0].get_yticklabels()) == ["1.0 (0.0, 2.0)", "no estimate"]
    for bad, message in [(fit.params, "takes a fit, or a frame"), (odd[:0], "has 0"), (odd.iloc[[0] * 101], "has 101")]:
        with pytest.raises(rp.EstimateError, match=message):
            rp.forest_plot(bad)
