"""Day-ahead demand on ten real districts, against the same hour last week."""

from statistics import fmean

from benchmarks.measure import Figures, require_cases
from standpipe.api.forecast import forecast
from tests.support.cases import SHARED

require_cases()
backtest = forecast(SHARED / "cases/demand/dma-inflows.xlsx", backtest_weeks=12).backtest
ratios = [score.ratio for score in backtest.tags]
with Figures() as figures:
    figures.report("Day-ahead mean absolute error, mean over districts", backtest.mae, "L/s")
    figures.report("The same hour last week", backtest.last_week_mae, "L/s")
    figures.report("Ratio of those means", backtest.ratio, at_most=0.80)
    figures.report("Mean of the districts' ratios", fmean(ratios), at_most=0.80)
    figures.report("Worst district's ratio", max(ratios))
    figures.report("Hours within the 90% interval", 100 * backtest.coverage, "%")
