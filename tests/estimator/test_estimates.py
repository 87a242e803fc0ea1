import numpy as np
import pandas as pd
import pytest
from helpers import YEAR, close, cohort_of

import relpseudo as rp


def small(time, dead, **options):
    return cohort_of(pd.DataFrame({"time": time, "dead": dead, "age": 70, "diagnosed": 2000.5, "sex": 1}), **options)


def all_causes(cohort, times):
    return rp.crude_mortality(cohort).probability(times).groupby("time").estimate.sum()


@pytest.mark.parametrize("days", [100, 1461, 2 * YEAR, 777.7])
@pytest.mark.parametrize("unit, length", [("days", 1), ("months", YEAR / 12), ("years", YEAR)])
def test_deaths_at_zero_and_at_a_requested_time_count(days, unit, length):
    cohort = small(np.array([0, days, 2000, 2000]) / length, [1, 1, 0, 0], time_unit=unit)
    close(all_causes(cohort, np.array([0, days - 0.001, days]) / YEAR), [0.25, 0.25, 0.5], 1e-15)


def test_times_after_the_last_death_and_after_the_last_follow_up():
    cohort = small([2, 4, 6], [1, 1, 0])
    close(all_causes(cohort, 5), 2 / 3, 1e-15)
    for ask in (rp.crude_mortality(cohort).years_lost, lambda times: rp.pseudo_observations(cohort, times=times)):
        with pytest.raises(rp.EstimateError, match="at 7 years: the last follow-up is at 6 years"):
            ask([5, 7])


@pytest.mark.parametrize("times", [[], [-1], [np.nan], [np.inf], "5", [[1, 2]]])
def test_bad_times(times):
    with pytest.raises(rp.EstimateError):
        rp.pseudo_observations(small([2, 4], [1, 0]), times=times)


def test_default_times_are_percentiles_of_the_deaths(data):
    times = rp.pseudo_observations(cohort_of(data)).times
    close([(data.time[data.dead == 1] <= t).mean() for t in times], [0.15, 0.3, 0.45, 0.6, 0.75, 0.9], 0.01)


def test_request_too_large_for_memory():
    cohort = small(np.linspace(0, 10, 1_000_000), np.arange(1_000_000) % 2, completed=())
    with pytest.raises(rp.TooLargeError, match="1,000,000 patients at 100,000 times would need 1,600.2 GB"):
        rp.pseudo_observations(cohort, times=np.linspace(0, 10, 100_000))


@pytest.mark.parametrize("variance", ["jackknife", "martingale"])
def test_groups_are_separate_cohorts(data, variance):
    data["old"] = data.age > 70
    frame = rp.crude_mortality(cohort_of(data), by=["sex", "old"], variance=variance).years_lost([2, 6])
    assert list(frame) == ["sex", "old", "cause", "time", "estimate", "se", "lower", "upper"]
    for key, part in frame.groupby(["sex", "old"]):
        alone = rp.crude_mortality(cohort_of(data.groupby(["sex", "old"]).get_group(key)), variance=variance)
        close(part.iloc[:, 3:], alone.years_lost([2, 6]).iloc[:, 1:], 1e-13)


def test_a_group_that_ends_early_is_nan(data):
    data.loc[data.sex == 1, "time"] *= 0.5
    with pytest.warns(rp.StatisticalWarning, match="sex = 1"):
        frame = rp.crude_mortality(cohort_of(data), by="sex").probability([2, 8])
    assert frame.estimate.isna().equals((frame.sex == 1) & (frame.time == 8))


def test_both_variances_agree_where_all_ages_are_the_same():
    data = rp.simulate_cohort(20_000, seed=1).assign(age=70, sex=1, diagnosed=2001.0)
    jackknife, martingale = (rp.crude_mortality(cohort_of(data), variance=name) for name in ("jackknife", "martingale"))
    close(jackknife.probability([2, 9]).se / martingale.probability([2, 9]).se, 1, 0.01)
    close(jackknife.years_lost([2, 9]).se / martingale.years_lost([2, 9]).se, 1, 0.01)


def test_level_changes_every_interval(data):
    curves = rp.crude_mortality(cohort_of(data))
    fit = rp.fit_gee(rp.pseudo_observations(cohort_of(data), times=[1, 5]), "agecr")
    makers = [
        lambda level: curves.probability(5, level=level),
        lambda level: curves.years_lost(5, level=level),
        lambda level: fit.conf_int(level=level).join(fit.bse),
        lambda level: fit.summary(level=level).table,
        lambda level: fit.predict(data.head(2), level=level),
        lambda level: fit.standardize(level=level),
        lambda level: fit.compare(level=level),
    ]
    for make in makers:
        for level, z in [(0.90, 1.6448536), (0.99, 2.5758293)]:
            close(make(level).eval("(upper - lower) / (2 * se)"), z, 1e-7)
        with pytest.raises(ValueError, match="level=0.95"):
            make(95)
    for result in (curves, fit):
        tops = [result.plot(level=level).collections[0].get_paths()[0].vertices[:, 1].max() for level in (0.9, 0.99)]
        assert tops[0] < tops[1]


def test_long_keeps_values_with_their_patients_and_the_users_columns(data):
    data.index = [f"p{k}" for k in range(len(data))][::-1]
    pseudo = rp.pseudo_observations(cohort_of(data), times=[5, 1])
    long = pseudo.long().set_index(["row", "cause", "time"])
    assert len(long) == 4 * len(data)
    row = long.loc["p17", "other", 5]
    assert row.pseudo == pseudo["other"].loc["p17", 5]
    assert (row.time_data, row.cause_data, row.age) == tuple(data.loc["p17", ["time", "cause", "age"]])


def test_plots_draw_the_estimates_on_the_given_axes(data):
    import matplotlib.pyplot as plt

    cohort, axes = cohort_of(data), plt.subplots(1, 3)[1]
    curves, pseudo = rp.crude_mortality(cohort, by="sex"), rp.pseudo_observations(cohort, times=[1, 5])
    assert curves.plot(ax=axes[0], until=5, measure="years_lost") is axes[0]
    close([line.get_ydata()[-1] for line in axes[0].lines], curves.years_lost(5).estimate, 1e-12)
    assert curves.plot(ax=axes[1], stacked=True, group=2) is axes[1]
    close(axes[1].collections[0].get_paths()[0].vertices[:, 1].min(), 0, 0.01)
    assert pseudo.plot([3, 9], ax=axes[2]) is axes[2]
    close([line.get_ydata() for line in axes[2].lines], pseudo["disease"].loc[[3, 9]], 0)
    with pytest.raises(rp.EstimateError, match="Choose group= from 1, 2"):
        curves.plot(stacked=True)


def test_too_many_times(data):
    cohort, times = cohort_of(data), np.linspace(0, 9, 100_000)
    fit = rp.fit_excess(cohort, df=2)
    for work in (rp.net_survival(cohort).survival, rp.crude_mortality(cohort).probability, fit.standardize):
        with pytest.raises(rp.EstimateError, match="100,000 different times, and the limit is 20,000"):
            work(times)
    with pytest.raises(rp.EstimateError, match="the limit is 20,000"):
        rp.registry_report(cohort, times=times)
