"""Formulas mean what they do in R or are refused, keep what they learnt from the data, and lose no accuracy."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from helpers import R_FILES, close, cohort_of

import relpseudo as rp
from relpseudo.regression.formula import Covariates, parse

TIMES = [1, 3, 8]


@pytest.fixture
def data(data):
    return data.assign(stage=np.resize(["I", "II", "III"], len(data)))


def pseudo_of(data):
    return rp.pseudo_observations(cohort_of(data), times=TIMES)


def test_uncentred_covariates_lose_no_accuracy(data):
    pseudo = pseudo_of(data)
    raw, centred = (rp.fit_gee(pseudo, f"age + {x} + I({x}**2)", link="logit") for x in ("year", "yearcr"))
    assert raw.converged
    close(raw.predict(data).estimate, centred.predict(data).estimate, 1e-8)


def test_new_rows_use_the_fits_knots_and_levels(data):
    data["grade"] = pd.Categorical(np.resize([3, 1], len(data)), categories=[3, 2, 1], ordered=True)
    fit = rp.fit_gee(pseudo_of(data), "bs(age, df=4) + stage + grade + cr(year, df=2, constraints='center')")
    one = pd.DataFrame([data.loc[11, ["age", "stage", "grade", "year"]].to_dict()])
    close(fit.predict(one).estimate, fit.predict(data).query("row == 11").estimate, 1e-13)
    for change, message in [({"stage": "IV"}, "never saw"), ({"age": np.nan}, "'age' is missing"), ({"age": 99}, "bs")]:
        with pytest.raises(rp.FitError, match=message):
            fit.predict(one.assign(**change))
    with pytest.raises(rp.FitError, match="whole column"):
        rp.fit_gee(pseudo_of(data), "I(age.rank())").predict(one)


PATIENTS = pd.read_csv(R_FILES / "formula_patients.csv")
FROM_R = pd.read_csv(R_FILES / "formula_matrices.csv", index_col="formula")


def learn(formula, data=PATIENTS):
    terms, names = parse(formula, data)
    return Covariates.learn(formula, terms, data[names])


@pytest.mark.parametrize("formula", FROM_R.index.unique())
def test_rs_model_matrix_for_fitted_and_new_rows(formula):
    theirs = FROM_R.loc[[formula]].to_numpy(dtype=float)
    covariates, x = learn(formula, PATIENTS[:20])
    np.testing.assert_allclose(x[1:], theirs[:, :20], rtol=1e-12, atol=1e-13)
    covariates = pickle.loads(pickle.dumps(covariates))
    for row in range(20, 24):
        new = covariates.matrix(PATIENTS.iloc[row].to_frame().T)
        np.testing.assert_allclose(new[1:, 0], theirs[:, row], rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize(
    "formula",
    [
        "age:site + C(stage):C(sex)",
        "C(stage, contr.sum) * tum + C(sex, contr.treatment(base=2)) + C(center, contr.poly)",
        "bs(age, df=5, include_intercept=True) + cr(yr, df=3, constraints='center'):C(sex)",
        "C(stage, levels=[3, 2, 1, 0]) + C(age>60) + C(age//20) + C(tum > 3, Treatment(True))",
        "I((age>60)&(sex==1)) + I(~(age>60)) + {age**2} + np.log( `a b` ) + `a b`:sex + Q('a b') + 2:yr",
        "C(np.digitize(age, [50, 70])) + I(site.str[0]) + stage.map({0:0, 1:0, 2:1, 3:1}) + age.clip(50, 80)",
        "age.apply(lambda a: a > 70 and a < 90) + I(sex.astype(str)) + np.where(site == 'colon', age, 0)",
        "poly(age, 2, raw=True) + poly(tum, 2) + standardize(yr) + C(center, [[1], [2], [4]])",
    ],
)
def test_pythons_spellings_give_formulaics_names_and_values(formula):
    from formulaic import model_matrix

    data = PATIENTS.assign(**{"tum": PATIENTS["tum.size"], "a b": PATIENTS["yr"] / 7})
    (covariates, x), theirs = learn(formula, data), model_matrix(formula, data, context={})
    assert covariates.names == list(theirs.columns)
    close(x, theirs.to_numpy(dtype=float).T, 1e-12)
    close(covariates.matrix(data[3:4]), x[:, 3:4], 1e-12)


@pytest.mark.parametrize("kind", ["int8", "uint8", "Int8", "int8[pyarrow]", "float32", object])
def test_small_types_cannot_overflow(data, kind):
    data = data.assign(aged=data.age.astype(int), stage=np.resize([1, 2, 3, 4], len(data)))
    small = data.astype({"aged": kind, "stage": kind})
    wide, narrow = (rp.fit_gee(pseudo_of(each), "aged * stage + I(aged^2)") for each in (data, small))
    close(narrow.params, wide.params, 0)
    close(wide.predict(small).estimate, wide.predict(data).estimate, 0)


@pytest.mark.parametrize(
    "formula, of",
    [
        ("I(age > age.median())", lambda new, old: new.age > old.age.median()),
        ("I(yr - yr.max())", lambda new, old: new.yr - old.yr.max()),
        ("I((age - mean(age)) / sd(age))", lambda new, old: (new.age - old.age.mean()) / old.age.std()),
        ("I(age / np.percentile(age, 90))", lambda new, old: new.age / old.age.quantile(0.9)),
        ("I(age - age[sex == 1].mean())", lambda new, old: new.age - old.age[old.sex == 1].mean()),
        ("I(age - age.iloc[0] + len(age))", lambda new, old: new.age - old.age.iloc[0] + len(old)),
        (
            "np.digitize(age, age.quantile([0.3, 0.6]))",
            lambda new, old: np.digitize(new.age, old.age.quantile([0.3, 0.6])),
        ),
    ],
)
def test_a_statistic_is_that_of_the_fitted_data(formula, of):
    old, new = PATIENTS[:20], PATIENTS[20:]
    close(learn(formula, old)[0].matrix(new)[1], np.asarray(of(new, old), dtype=float), 1e-12)


@pytest.mark.parametrize(
    "formula",
    [
        "I(age.rank() > 23)",
        "age.groupby(sex).transform('max')",
        "age.cumsum()",
        "np.argsort(age)",
        "I(sex.astype('category').cat.codes)",
        "age.pipe(lambda a: a > a.median())",
        "C(np.sort(stage))",
    ],
)
def test_what_needs_the_other_rows_is_refused_for_new_ones_in_any_order(formula):
    for seed in range(10):
        with pytest.raises(rp.FitError, match="whole column"):
            learn(formula, PATIENTS.sample(frac=1, random_state=seed))[0].matrix(PATIENTS[:2])


def test_names_that_clash():
    data = PATIENTS.assign(**{"a b": PATIENTS.age, "a-b": PATIENTS.yr, "a_b": PATIENTS.sex, "class": PATIENTS.stage})
    data = data.assign(C=data.sex, log=data.age, df=data.yr, tum=1)
    formula = (
        "center(`a b`) + center(`a-b`) + center(a_b) + center(center) + log(log) + log(tum.size) + I(class) + C(C)"
    )
    centred = [data[name] - data[name].mean() for name in ("age", "yr", "sex", "center")]
    expected = np.array([*centred, np.log(data.age), np.log(data["tum.size"]), data.stage, data.sex == 2], dtype=float)
    covariates, x = learn(formula, data)
    close(x[1:], expected, 1e-12)
    close(covariates.matrix(data[:1])[1:], expected[:, :1], 1e-12)
    assert learn("C(center) + center(age)")[0].names[1:] == ["C(center)[T.2]", "C(center)[T.3]", "center(age)"]
    assert parse("ns(age, df=2)", data)[1] == ["age"]


@pytest.mark.parametrize(
    "stata, ours",
    [
        ("i.stage", "C(stage)"),
        ("age sex", "age + sex"),
        ("ib2.stage c.age", "C(stage, contr.treatment(base=2)) + age"),
        ("sex##stage", "C(sex) * C(stage)"),
        ("i.sex#c.age + yr", "C(sex):age + yr"),
        ("c.age##c.age", "(age + I(age^2))"),
        ("age c.age#c.age", "age + I(age^2)"),
    ],
)
def test_statas_notation_is_refused_with_a_formula_that_works(stata, ours):
    with pytest.raises(rp.FitError, match=re.escape(f"write {ours!r}")):
        learn(stata)
    assert len(learn(ours)[1]) > 2


@pytest.mark.parametrize(
    "formula, message",
    [
        ("age + age^2", "I(age^2)"),
        ("log(age)**2", "I(log(age)^2)"),
        ("age * age", "I(age^2)"),
        ("age - 70", "inside I()"),
        ("age / 10", "inside I()"),
        ("age > 70", "inside I()"),
        ("stage %in% c(1, 2)", "inside I()"),
        ("yr - age", "I(a - b)"),
        ("age + (1 | center)", "cluster="),
        ("Surv(time, dead) ~ age", "right-hand side"),
        ("I(stage == 1 | 2)", "x == 1 | x == 2"),
        ("I(site == 1)", "compares text"),
        ("as.numeric(site)", "computes with text"),
        ("as.numeric(factor(stage))", "positions 1, 2, … of the levels 0, 1, 2, 3"),
        ("as.integer(relevel(factor(center), ref='3'))", "positions"),
        ("ifelse(sex == 1, factor(stage), 0)", "positions"),
        ("age %in% (site + sex)", "a:b:c"),
        ("stage %in% 1:2", "inside I()"),
        ("(age + sex + stage + yr + site)**50", "the limit is 1,000, or 20,000"),
        ("(age)^1000000000", "too many terms"),
        (" * ".join(f"I(age > {k})" for k in range(30)), "too many terms"),
        (" * ".join(f"I(age > {k})" for k in range(10)), "too many terms"),
        *[(f"{name}(age, 5000)", "the limit is 200") for name in ("ns", "bs", "cr", "cc", "poly")],
        ("ns(age, knots=seq(40, 90, 0.01))", "5,001 knots"),
        ("ns(age, 3, Boundary.knots=c(0, 1e300))", "1e+300 is far from the data"),
        ("bs(age, knots=1e300)", "far from the data"),
        ("I(age %in% 1:1000000000000)", "the limit is 1,000,000"),
        ("I(age + 9^9^9)", "out of range"),
        ("I(age %% 10)", "as %"),
        ("relevel(factor(stage), ref=2)", "ref='2'"),
        ("factor(stage, levels=1:3)", "also have 0"),
        ("cut(age, c(40, 60, 80))", "outside the breaks"),
        ("C(stage, base=2)", "contr.treatment(base=2)"),
        ("max(age, 70)", "pmax()"),
        ("round(age, 5)", "5 * round(x / 5)"),
        ("rcs(age, 4)", "ns(x, 3)"),
        ("s(age)", "ns(x, 3)"),
        ("offset(age)", "not on offer"),
        ("ifelse(is.na(age), 0, age)", "gaps"),
        ("sqr(age)", "Did you mean sqrt()"),
        ("log(tum.sze)", "Did you mean 'tum.size'"),
        ("mean(age)", "one value for each row"),
        ("log(age", "never closed"),
        (".", "Name each column"),
    ],
)
def test_what_would_be_misread_is_refused_with_the_spelling_that_works(formula, message):
    with pytest.raises(rp.FitError, match=re.escape(message)):
        learn(formula)


def test_a_condition_keeps_its_name_where_it_is_one_column():
    data = PATIENTS.assign(old=PATIENTS.age > 65)
    assert learn("old * yr", data)[0].names[1:] == ["old", "yr", "old:yr"]
    covariates, x = learn("old / yr", data)
    close(x[1:], [data.old, ~data.old * data.yr, data.old * data.yr], 0)
    close(covariates.matrix(pd.DataFrame({"old": [1], "yr": 1990}))[1:, 0], [1, 0, 1990], 0)


def test_a_term_is_found_however_it_is_spelt():
    covariates = learn("I(age^2) + factor(sex) * log(tum.size)")[0]
    assert covariates.names[1] == "I(age^2)" and covariates.references == {"factor(sex)": 1}
    assert covariates.rows_of("I(age ** 2)", "It") == [1] and covariates.rows_of("log(tum.size):factor(sex)", "It") == [
        4
    ]


def test_labelled_codes_as_a_line_warn(data):
    data["stage"] = np.resize([0, 1, 2, 3], len(data))
    data.attrs["value_labels"] = {"stage": {0: "Unknown", 1: "Local", 2: "Regional", 3: "Distant"}}
    data.attrs["value_labels"]["sex"] = {1: "Male", 2: "Female"}
    pseudo = pseudo_of(data)
    with pytest.warns(rp.DataWarning, match=r"0 \(Unknown\).*C\(stage\).*I\(stage\)") as caught:
        line = rp.fit_gee(pseudo, "stage * sex")
    assert len(caught) == 1
    close(rp.fit_gee(pseudo, "I(stage) * sex").params.to_numpy(), line.params.to_numpy(), 0)
    assert "C(stage)[T.3]" in rp.fit_gee(pseudo, "C(stage)").params


@pytest.mark.parametrize("formula", ["name", "C(id)", "factor(id)", "age:C(id)", "C(id % 100):C(id // 100)"])
def test_an_identifier_is_refused_by_name(formula):
    data = pd.DataFrame({"id": np.arange(20_000) % 5000, "age": 70.0})
    with pytest.raises(rp.FitError, match="(name|id).* has 5,000"):
        learn(formula, data.assign(name="P" + data["id"].astype(str)))
