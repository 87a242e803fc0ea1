"""A program written against the releases, and a description of all that a release offers.

To record a release, run this file with that release installed: python tests/release/released_program.py FOLDER
"""

import argparse
import inspect
import json
import shlex
import sys
import warnings
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

import relpseudo as rp
from relpseudo.__main__ import main
from relpseudo.command.options import make_parser

COHORT = "--ratetable {folder}/life_table.csv --time time --event dead --age age --date diagnosed --out {out}"
COMMANDS = {
    "analyse": "{folder}/patients.csv --formula 'age + sex' --times 1 3 --measure probability years_lost net_survival",
    "check": "{folder}/registry.csv",
    "excess": "{folder}/registry_clean.csv --formula 'age + sex' --df 2 --times 1 3 --measure net_survival probability",
    "report": "{folder}/registry.csv --by sex --times 1 3",
}
REPORT_FRAMES = ["estimates", "conditional", "medians", "trends", "patients", "exclusions"]


def arguments(function):
    """Each argument's name, kind and default, in order."""
    found = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, None if each.default is each.empty else repr(each.default)] for each in found]


def describe(thing):
    """A function's arguments, or a class's bases and members. Users do not construct results."""
    if not inspect.isclass(thing):
        return {"arguments": arguments(thing)}
    ours = [base for base in thing.__mro__ if base.__module__.startswith("relpseudo")]
    members = {name: None for name in getattr(thing, "__dataclass_fields__", ()) if not name.startswith("_")}
    members |= dict.fromkeys(getattr(thing, "_fields", ()))
    for name, value in {name: value for base in reversed(ours) for name, value in vars(base).items()}.items():
        if not name.startswith("_") or name in ("__len__", "__getitem__"):
            if isinstance(value, property | cached_property):
                members[name] = None
            elif inspect.isroutine(value):
                members[name] = arguments(getattr(thing, name))
    built = "__init__" in vars(thing) and not hasattr(thing, "__dataclass_fields__")
    bases = [
        base.__name__ for base in thing.__mro__[1:] if base.__name__ in rp.__all__ or base.__module__ == "builtins"
    ]
    return {"arguments": arguments(thing) if built else [], "members": members, "bases": bases}


def flags():
    """For each command, how many values each flag takes and whether it is required."""
    (commands,) = (each for each in make_parser()._actions if isinstance(each, argparse._SubParsersAction))
    return {
        name: {flag: [each.nargs, each.required] for each in parser._actions for flag in each.option_strings}
        for name, parser in commands.choices.items()
    }


def relative_survival_frames():
    data = rp.simulate_cohort(600, seed=1)
    cohort = rp.Cohort(data, rp.us_ratetable(), time="time", event="dead", age="age", date="diagnosed")
    curves, net = rp.crude_mortality(cohort, "sex"), rp.net_survival(cohort, "sex")
    pseudo = rp.pseudo_observations(cohort, "probability", [1, 5])
    fit = rp.fit_gee(pseudo, "agecr + C(sex)", ["disease", "other"], "log")
    net_fit = rp.fit_gee(rp.pseudo_observations(cohort, "net_survival", [1, 5]), "agecr")
    study = rp.simulation_study(300, 2, 1, times=[2, 5], reference_size=2000)
    return {
        "simulate_cohort": data,
        "RateTable.to_frame": rp.us_ratetable().to_frame(),
        "Cohort.to_frame": cohort.to_frame(),
        "CrudeMortality.probability": curves.probability([1, 5]),
        "CrudeMortality.years_lost": curves.years_lost(5),
        "NetSurvival.survival": net.survival([1, 5]),
        "NetSurvival.survival, given": net.survival(5, given=1),
        "NetSurvival.overall": net.overall(5),
        "NetSurvival.expected": net.expected(5),
        "NetSurvivalTest.summary": rp.compare_net_survival(cohort, "sex").summary().table,
        "SurvivalMeasures.estimates": rp.survival_measures(cohort, "sex").estimates(5),
        "PseudoObservations": pseudo["disease"],
        "PseudoObservations.long": pseudo.long(),
        "GEEFit.summary": fit.summary().table,
        "GEEFit.conf_int": fit.conf_int(),
        "GEEFit.effects": fit.effects(),
        "GEEFit.predict": fit.predict(data[["agecr", "sex"]].head(2)),
        "GEEFit.standardize": fit.standardize(by="sex"),
        "GEEFit.standardize, net": net_fit.standardize(),
        "GEEFit.contrast": fit.contrast("sex", 2, 1),
        "GEEFit.compare": fit.compare(),
        "GEEFit.residuals": fit.residuals("other"),
        "GoodnessOfFit.residuals": fit.goodness_of_fit("agecr", 1, cause="other", replicates=19).residuals(),
        "SimulationStudy.regression": study.regression,
        "SimulationStudy.nonparametric": study.nonparametric,
        "SimulationStudy.failures": study.failures,
    }


def registry_frames():
    data = rp.simulate_cohort(600, seed=1)
    columns = {"time": "time", "event": "dead", "age": "age", "date": "diagnosed"}
    cohort, rows = rp.Cohort(data, rp.us_ratetable(), **columns), data[["agecr", "sex"]].head(2)
    fit, cured = (rp.fit_excess(cohort, "agecr + C(sex)", df=2, cure=cure) for cure in (False, True))
    gee = rp.fit_gee(rp.pseudo_observations(cohort, times=5), "agecr", "other", "log")
    check = rp.check_cohort(data.assign(time=data["time"].mask(data.index == 0)), rp.us_ratetable(), **columns)
    report = rp.registry_report(cohort, "sex", times=[1, 5])
    return {
        "ExcessFit.summary": fit.summary().table,
        "ExcessFit.predict": fit.predict(rows, 5),
        "ExcessFit.standardize": fit.standardize(5, "probability", by="sex"),
        "ExcessFit.contrast": fit.contrast("sex", 2, 1, 5, "years_lost"),
        "ExcessFit.hazard_ratio": fit.hazard_ratio(rows, {"sex": 1}, 5),
        "ExcessFit.cure_fraction": cured.cure_fraction(rows),
        "GEEFit.standardize, other": gee.standardize(),
        "PooledFit.summary": rp.pool([gee, gee]).summary().table,
        "pool": rp.pool([gee.predict(rows)] * 2),
        "NetSurvival.median": rp.net_survival(cohort).median(),
        "NetSurvival.life_table": rp.net_survival(cohort).life_table([0, 1, 5]),
        "CohortCheck.problems": check.problems,
        "CohortCheck.counts": check.counts,
        **{f"RegistryReport.{name}": getattr(report, name) for name in REPORT_FRAMES},
    }


def scenario_frames():
    data = rp.simulate_cohort(600, seed=1).assign(stage=np.arange(600) % 2, region=np.arange(600) % 5)
    cohort = rp.Cohort(data, rp.us_ratetable(), time="time", event="dead", age="age", date="diagnosed")
    gee = rp.fit_gee(rp.pseudo_observations(cohort, times=5), "C(sex) + C(stage)")
    fit = rp.fit_excess(cohort, "C(sex) + C(stage)", df=2)
    report = rp.registry_report(cohort, "sex", times=[1], totals="sex", age_groups=True, compare="region")
    return {
        "Cohort.describe": cohort.describe("age", "sex").table,
        "GEEFit.mediation": gee.mediation("sex", 2, 1, "stage"),
        "ExcessFit.mediation": fit.mediation("sex", 2, 1, "stage", times=5),
        "ExcessFit.median": fit.median(data.head(2)),
        **{f"RegistryReport.{name}": getattr(report, name) for name in ("by_age", "overall", "funnel")},
    }


def person_time_frames():
    data = rp.simulate_cohort(300, seed=2)
    entry = {"per": "year", "age": "age", "tfd": 0}
    lexis = rp.Lexis(data[["year", "age", "sex"]].copy(), entry, {"tfd": data["time"]}, 0, data["dead"])
    bands, new = lexis.split(tfd=np.arange(11)), pd.DataFrame({"sex": [1, 2], "tfd": 0})
    cox, rates = rp.fit_cox(lexis, "C(sex)", "tfd"), rp.fit_rates(bands, "s(tfd, k=5) + C(sex)")
    screening = rp.evaluate_screening(rp.simulate_screening(20_000, seed=1))
    return {
        "Lexis.frame": bands.frame,
        "Lexis.rates": bands.rates("sex"),
        "KaplanMeier.survival": rp.kaplan_meier(lexis, "tfd", "sex").survival([1, 5]),
        "CoxFit.summary": cox.summary().table,
        "CoxFit.survival": cox.survival(new, [1, 5]),
        "RateFit.summary": rates.summary().table,
        "RateFit.predict": rates.predict(new),
        "RateFit.rate_ratio": rates.rate_ratio(new, {"sex": 1}),
        "RateFit.survival": rates.survival(new, [1, 5]),
        "StateProbabilities.probability": rp.state_probabilities(lexis, "tfd").probability([1, 5]),
        "smr": rp.smr(lexis, rp.us_ratetable(), "sex"),
        "ScreeningSMR.summary": screening.summary().table,
        "ScreeningSMR.incidence": screening.incidence,
        "ScreeningSMR.contributions": screening.contributions,
    }


def frames():
    """The frames that the public calls return."""
    with warnings.catch_warnings(action="ignore", category=rp.RelpseudoWarning):
        return relative_survival_frames() | registry_frames() | scenario_frames() | person_time_frames()


def run(command, folder, out):
    """Run a command on the files in `folder`."""
    line = f"{command} {COMMANDS[command]} {COHORT}".format(folder=Path(folder).as_posix(), out=Path(out).as_posix())
    assert main(shlex.split(line)) == 0


def save_patients(path, count):
    patients = rp.simulate_cohort(count, seed=4, ages=np.linspace(61, 72, count), follow_up=4)
    patients = patients[["time", "dead", "age", "diagnosed", "sex"]].round({"time": 3, "age": 2})
    patients.to_csv(path, index=False)
    return patients


def record(folder):
    """Save what this release offers, a life table as it saves one, and the files that the commands make of it."""
    cells = pd.MultiIndex.from_product(
        [range(60, 80, 5), [1995, 2005], ["male", "female"]], names=["age", "year", "sex"]
    )
    long = cells.to_frame(index=False).eval("rate = 0.0001 * 1.08**age * (2010 - year) / 15")
    table = rp.RateTable.from_frame(long.assign(rate=long["rate"] * np.where(long["sex"] == "male", 1.5, 1)))
    table.to_frame().to_csv(folder / "life_table.csv", index=False)
    us = rp.us_ratetable().to_frame()
    us.query("age >= 60 and 2000 <= year <= 2006").to_parquet(folder / "us_table.parquet")
    us.query("60 <= age < 78 and 2000 <= year <= 2006").to_csv(folder / "us_table.csv", index=False)
    save_patients(folder / "patients.csv", 25)
    registry = save_patients(folder / "registry_clean.csv", 200)
    registry.assign(time=registry["time"].mask(registry.index == 3, -1)).to_csv(folder / "registry.csv", index=False)
    for command in COMMANDS:
        run(command, folder, folder / command)
        for path in (folder / command).iterdir():
            if path.suffix not in (".csv", ".toml"):
                path.unlink()
    offered = {
        "names": {name: {"module": getattr(rp, name).__module__, **describe(getattr(rp, name))} for name in rp.__all__},
        "followup": dict.fromkeys(rp.followup.__all__),
        "flags": flags(),
        "columns": {name: list(map(str, frame)) for name, frame in frames().items()},
    }
    parts = [
        f'"{part}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items()) + "\n}"
        for part, entries in offered.items()
    ]
    (folder / "interface.json").write_text("{" + ",\n".join(parts) + "}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
