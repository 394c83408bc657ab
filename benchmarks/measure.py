"""How benchmarks measure and report."""

import resource
import statistics
import sys
import time

from tests.support.cases import SHARED


def require_cases():
    if not SHARED.is_dir():
        print("skipped: needs the public cases in ../shared")
        sys.exit(0)


def median_s(work, repeats=5):
    """The median time of several calls."""
    times_s = []
    for _ in range(repeats):
        started_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - started_s)
    return statistics.median(times_s)


def peak_memory_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


class Figures:
    """Use as a context: prints each figure, and exits with 1 if any missed its target."""

    def __enter__(self):
        self._missed = False
        return self

    def __exit__(self, error, *_):
        if self._missed and error is None:
            sys.exit(1)

    def report(self, name, value, unit="", *, at_most=None, at_least=None):
        verdict = ""
        if at_most is not None or at_least is not None:
            met = value <= at_most if at_least is None else value >= at_least
            target = f"at most {at_most:g}" if at_least is None else f"at least {at_least:g}"
            verdict = f"({target}: {'met' if met else 'MISSED'})"
            self._missed |= not met
        print(f"{name:<72}{value:>12.6g} {unit:<6}{verdict}".rstrip(), flush=True)
