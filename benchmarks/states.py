"""State probabilities with a clock since insulin, beside Epi's simulation: python benchmarks/states.py"""

import time
import timeit

import numpy as np
import pandas as pd
from common import Report, run_r
from followup import REGISTER, diabetes

import relpseudo as rp

MAN = pd.DataFrame({"age": [60], "sex": "M"})


def curves(fits: list[rp.RateFit]) -> pd.DataFrame:
    """Every state's probability with its interval, at each tenth of ten years."""
    return rp.state_probabilities(fits, "tfd", newdata=MAN).probability(np.arange(101) / 10)


if __name__ == "__main__":
    rows = diabetes().cut("doins", "per", "Insulin", new_scale="since").split(tfd=range(1, 16))
    models = [
        ("Alive", "Insulin", "ns(tfd, df=4)"),
        ("Alive", "Dead", "ns(tfd, df=4)"),
        ("Insulin", "Dead", "ns(since, df=4) + I(tfd - since)"),
    ]
    fits = [rp.fit_rates(rows, f"{terms} + ns(age, df=4) + sex", to, from_state=origin) for origin, to, terms in models]
    ours, theirs = curves(fits).query("time == 9.9").set_index("state"), run_r("simlexis.R", REGISTER).iloc[0]
    assert (abs(ours["estimate"] - theirs[ours.index]) < 0.015).all(), "The two differ by over three Monte Carlo errors"

    seconds = float(np.median(timeit.repeat(lambda: curves(fits), timer=time.process_time, number=1)))
    report, work = Report("states"), "Ten years of states with intervals, against simLexis of 10,000 persons without"
    report.add(work, seconds, theirs["seconds"], faster=20)
    report.save()
