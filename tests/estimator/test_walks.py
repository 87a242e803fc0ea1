"""What the tables of a report share must not change their numbers."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, cohort_of

import relpseudo as rp
from relpseudo.cohort.cohort import patients_of
from relpseudo.estimator.age_standards import Standard
from relpseudo.estimator.groups import Groups
from relpseudo.estimator.net_weights import Walk
from relpseudo.estimator.rises import find_rises, search, yearly_curves
from relpseudo.estimator.walks import Walks

pytestmark = pytest.mark.filterwarnings("ignore::relpseudo.StatisticalWarning", "ignore::relpseudo.DataWarning")
NUMBERS, STANDARD = ["estimate", "se", "lower", "upper"], {0: 1, 70: 1}


@pytest.fixture(scope="module")
def unrecorded():
    """Four groups, in which none, one, two and three in five of the patients seem never to die."""
    data, rng = rp.simulate_cohort(2400, seed=3, follow_up=10), np.random.default_rng(1)
    data = data.assign(g=data.index % 4, w=rng.uniform(0.2, 3, len(data)))
    lost = rng.random(len(data)) < data.g / 5
    data = data.assign(time=data.time.mask(lost, rng.uniform(8, 10, len(data))), dead=data.dead.mask(lost, False))
    entry = rng.uniform(0, 4, len(data)) * (data.index % 3 == 0)
    return data.assign(entry=np.where(entry < data.time, entry, 0))


@pytest.mark.parametrize("columns", [{}, {"entry": "entry"}, {"weights": "w"}])
def test_the_bound_hides_no_rise(unrecorded, columns):
    groups = Groups.of(patients_of(cohort_of(unrecorded, **columns)), "g", Standard.read(STANDARD))
    everybody, years = [0, 1, 2, 3], np.arange(10.0)
    bound, exact = (yearly_curves(Walks(groups), everybody, years, exact) for exact in (False, True))
    assert (np.diff(bound[:, 1]) <= np.diff(exact[:, 1])).all() and (bound[:, 1, 1:] > 0).all()
    found = find_rises(Walks(groups), everybody, 0, 9)
    assert found == search(Walks(groups), everybody, years, exact=True) and 0 < len(found) < 4


@pytest.mark.parametrize("columns, given", [({}, 1), ({"entry": "entry"}, 0.3)])
def test_a_report_has_the_numbers_of_separate_walks(unrecorded, columns, given):
    data = unrecorded.assign(period=unrecorded.index % 8 // 4)
    cohort, by = cohort_of(data, **columns), ["g", "period"]
    report, alone = (
        rp.registry_report(cohort, by, [2, 7.5], STANDARD, given=given),
        rp.net_survival(cohort, by, standard=STANDARD),
    )
    close(report.conditional[NUMBERS], alone.survival([2, 7.5], given=given)[NUMBERS], 1e-12)
    close(report.trends.query("approach == 'cohort'")[NUMBERS], alone.survival([2, 7.5])[NUMBERS], 1e-12)
    medians = ["estimate", "lower", "upper"]
    np.testing.assert_array_equal(report.medians.query("measure == 'net_survival'")[medians], alone.median()[medians])


def test_the_main_tables_the_trend_and_the_age_groups_share_one_walk(unrecorded, monkeypatch):
    sizes, walk = [], Walk.of
    monkeypatch.setattr(Walk, "of", lambda patients, risk: sizes.append(len(patients)) or walk(patients, risk))
    report = rp.registry_report(
        cohort_of(unrecorded), ["g", "period"], standard=STANDARD, window=(2008, 2010), age_groups=True
    )
    assert report.estimates.note.str.contains("rises").any() and sizes.count(len(unrecorded)) == 1
    by_age = rp.survival_measures(cohort_of(unrecorded.assign(old=unrecorded.age >= 70)), ["g", "old"])
    close(report.by_age[NUMBERS], by_age.estimates([1, 5, 10])[NUMBERS], 1e-12)


def test_a_report_does_not_depend_on_the_threads(unrecorded, monkeypatch):
    reports = []
    for threads in (1, 3):
        for module in ("core.machine", "estimator.groups"):
            monkeypatch.setattr(f"relpseudo.{module}.thread_count", lambda threads=threads: threads)
        reports.append(rp.registry_report(cohort_of(unrecorded), "g", standard=STANDARD))
    for table in ("estimates", "medians"):
        pd.testing.assert_frame_equal(*(getattr(each, table) for each in reports), check_exact=True)


def test_counts_across_blocks_of_patients():
    rng = np.random.default_rng(1)
    data = rp.simulate_cohort(1000, seed=1).sample(70_000, replace=True, random_state=1, ignore_index=True)
    data = data.assign(g=rng.choice(3, len(data), p=[0.01, 0.95, 0.04]))
    years = np.array([0.5, 2, 4])
    counts = Groups.of(patients_of(cohort_of(data)), "g").counts(years)
    time, dead = data.time.to_numpy()[:, None], data.dead.to_numpy(bool)[:, None]
    for name, flags in {"deaths": dead & (time <= years), "at_risk": time >= years}.items():
        np.testing.assert_array_equal(counts[name], pd.DataFrame(flags).groupby(data.g).sum())
