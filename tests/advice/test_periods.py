"""The advice of `return_period` with an interval."""

from advice.harness import Case, following
from advice.records import fit
from scipy import stats


def design():
    return fit().extremes.return_level(50, ci=0.95)


def periods_of_bounds():
    return 1 / stats.gumbel_r.sf(design().values, fit().mu.item(), fit().sigma.item())


# fmt: off
CASES = [
    Case("inference.periods._refuse_bounded", "level.sel(bound='estimate')",
         lambda: fit().extremes.return_period(design(), ci=0.95),
         lambda: fit().extremes.return_period(design().sel(bound="estimate"), ci=0.95)[0], 50),
    Case("inference.periods._refuse_bounded", "leave ci= out",
         lambda: fit().extremes.return_period(design(), ci=0.95),
         lambda: fit().extremes.return_period(design()), periods_of_bounds),
]
# fmt: on

test_advice = following(CASES)
