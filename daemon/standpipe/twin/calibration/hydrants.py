"""Hydrant coefficients from flow tests that measured the flow alone."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from statistics import median

import numpy as np

from standpipe.model.calibration import Calibration, FlowTest
from standpipe.model.problems import Problems
from standpipe.model.site import Site
from standpipe.model.units import HOUR_S, MINUTE_S
from standpipe.twin.calibration.apply import calibrated
from standpipe.twin.calibration.samples import estimates
from standpipe.twin.estimator import CALIBRATED, Estimator
from standpipe.twin.history import History
from standpipe.twin.layout import Layout

_CLEAR_OF_TEST_S = 5 * MINUTE_S
_LONGEST_BEFORE_S = 6 * HOUR_S
_LEAST_PRESSURE_M = 0.5


def with_flow_tests(
    site: Site, history: History, calibration: Calibration, tests: Iterable[FlowTest]
) -> Calibration:
    """Draw each test's flow from the state just before it, to find the pressure that drove it."""
    layout, problems = Layout(site, history.withheld), Problems()
    estimator = Estimator(layout, calibrated(site, calibration), CALIBRATED)
    found = defaultdict(list)
    for test in tests:
        where = (
            f"the test of {test.hydrant} at {test.time.astimezone(site.timezone):%Y-%m-%d %H:%M}"
        )
        before = [
            sample
            for sample in history.samples
            if _CLEAR_OF_TEST_S <= (test.time - sample.time).total_seconds() <= _LONGEST_BEFORE_S
        ]
        if not before:
            problems.add(where, "has no readings from the hours before it", "Give those too.")
            continue
        node, draws_lps = site.hydrants[test.hydrant].node, np.zeros(len(site.network.nodes))
        draws_lps[node] = test.flow_lps
        state = next(estimates(layout, estimator, before[-1:])).point
        solution = estimator.solve(state.conditions, draws_lps)
        pressure_m = solution.pressure_m[node]
        if solution.converged and solution.connected[node] and pressure_m >= _LEAST_PRESSURE_M:
            found[test.hydrant].append(test.flow_lps / pressure_m**0.5)
        else:
            problems.add(
                where, "drew more than the model can deliver", "Check the flow and the mains."
            )
    problems.raise_any()
    measured = {name: round(float(median(values)), 3) for name, values in found.items()}
    return replace(
        calibration, hydrant_coefficients={**calibration.hydrant_coefficients, **measured}
    )
