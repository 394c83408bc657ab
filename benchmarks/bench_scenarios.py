"""A thousand random mixes of incidents: the whole daemon against the plant, on virtual time."""

import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.measure import Figures
from tests.scenarios.scenario import play

SCENARIOS = 1000


def outcome(seed):
    try:
        return play(seed)[0]
    except AssertionError as violation:
        print(f"seed {seed}: {str(violation)[:300]}", flush=True)
        return Counter(violations=1)


if __name__ == "__main__":
    with ProcessPoolExecutor(os.cpu_count()) as pool, Figures() as figures:
        counts = sum(pool.map(outcome, range(SCENARIOS), chunksize=10), Counter())
        violations = counts.pop("violations", 0)
        figures.report(f"violations in {SCENARIOS} scenarios", violations, at_most=0)
        for what, count in sorted(counts.items()):
            figures.report(f"comparisons with the plant: {what}", count, at_least=100)
