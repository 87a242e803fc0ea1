"""A large fit sums its sandwich in its last pass, which must agree with the long table."""

import numpy as np
import pandas as pd
import pytest

import relpseudo as rp
from relpseudo.gee.one_pass import MANY


@pytest.fixture(scope="module")
def made_up():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.normal(size=MANY), "group": rng.choice([0, 3, 99], MANY)})
    mean = np.exp(0.1 * data[["x"]].to_numpy() + [-1.5, -1])
    return data, pd.DataFrame(mean + rng.normal(0, 0.3, mean.shape), columns=[1.0, 2.0])


def test_the_sandwich_is_that_of_the_long_table(made_up):
    data, values = made_up[0], made_up[1].copy()
    values.iloc[::5, 1] = np.nan
    with pytest.warns(rp.DataWarning, match="NaN and left out"):
        fit = rp.fit_gee(rp.PseudoObservations({"disease": values}, data), "x + C(group)", link="log")
    assert list(fit.params.index) == ["Intercept", "time[2]", "x", "C(group)[T.3]", "C(group)[T.99]"]

    columns = np.broadcast_arrays(1.0, [0, 1], *(np.c_[each] for each in (data.x, data.group == 3, data.group == 99)))
    long = np.stack(columns, axis=-1)
    mean = np.exp(long @ fit.params.to_numpy())
    derivative = long * (mean * values.notna().to_numpy())[..., None]
    scores = np.einsum("ija,ij->ia", derivative, np.nan_to_num(values - mean))
    bread = np.linalg.inv(np.einsum("ija,ijb->ab", derivative, derivative))
    assert np.abs(bread @ scores.sum(axis=0)).max() < 1e-11
    assert np.allclose(fit.cov_params(), bread @ scores.T @ scores @ bread, rtol=1e-9, atol=1e-16)


def test_an_error_of_zero_stays_zero(made_up):
    """The reference group's values do not vary, so the intercept is known exactly."""
    data, values = made_up[0], made_up[1][[1.0]].copy()
    values[data.group == 0] = 0.25
    fit = rp.fit_gee(rp.PseudoObservations({"disease": values}, data), "C(group)", link="log")
    assert abs(fit.params["Intercept"] - np.log(0.25)) < 1e-12 and fit.bse["Intercept"] < 1e-14
