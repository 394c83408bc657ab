"""One EPANET project in memory, in metres and litres a second.

Methods number nodes and links from 0. The toolkit, reached through `handle`, counts from 1.
"""

import ctypes
import os
import re
import tempfile
import threading
import warnings
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from epanet import toolkit as en

from standpipe.model.arrays import Floats
from standpipe.model.units import FOOT_M, KW_PER_HP

_OPENING = threading.Lock()  # EPANET's reader is not thread-safe
_MOST_SOLVES = 4


class EpanetError(RuntimeError):
    """EPANET refused a model, or could not solve it at all. `report` is what it wrote."""

    def __init__(self, message: str, report: str = "") -> None:
        super().__init__(message)
        self.report = report


class Project:
    def __init__(self, inp: str) -> None:
        self.handle = _open(inp)
        self._inp = inp
        self.close = weakref.finalize(self, _delete, self.handle)
        self.recount()
        self.written_flow_unit: int = en.getflowunits(self.handle)
        self.written_pressure_unit = int(en.getoption(self.handle, en.PRESS_UNITS))
        self._solver_is_open = False
        self.emitter_changes: list[tuple[int, int, float]] = []
        """Time, node and coefficient. EPANET has no control for them, so each run makes them."""
        self._convert_units()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def recount(self) -> None:
        """Call this after adding nodes or links through the toolkit."""
        self.node_count: int = en.getcount(self.handle, en.NODECOUNT)
        self.link_count: int = en.getcount(self.handle, en.LINKCOUNT)
        self._buffer, self._view = _shared_array(max(self.node_count, self.link_count, 1))

    def nodes(self, quantity: int) -> Floats:
        en.getnodevalues(self.handle, quantity, self._buffer)
        return self._view[: self.node_count].copy()

    def links(self, quantity: int) -> Floats:
        en.getlinkvalues(self.handle, quantity, self._buffer)
        return self._view[: self.link_count].copy()

    def node(self, node: int, quantity: int) -> float:
        return float(en.getnodevalue(self.handle, int(node) + 1, quantity))

    def link(self, link: int, quantity: int) -> float:
        return float(en.getlinkvalue(self.handle, int(link) + 1, quantity))

    def set_node(self, node: int, quantity: int, value: float) -> None:
        en.setnodevalue(self.handle, int(node) + 1, quantity, float(value))

    def set_link(self, link: int, quantity: int, value: float) -> None:
        en.setlinkvalue(self.handle, int(link) + 1, quantity, float(value))

    def add_pattern(self, multipliers: Iterable[float]) -> int:
        """Add a pattern and return the toolkit's number for it."""
        number: int = en.getcount(self.handle, en.PATCOUNT) + 1
        values = list(multipliers)
        en.addpattern(self.handle, f"standpipe-{number}")
        en.setpattern(self.handle, number, _toolkit_array(values), len(values))
        return number

    def add_curve(self, points: Iterable[tuple[float, float]]) -> int:
        """Add a curve and return the toolkit's number for it."""
        number: int = en.getcount(self.handle, en.CURVECOUNT) + 1
        xs, ys = zip(*points, strict=True)
        en.addcurve(self.handle, f"standpipe-{number}")
        en.setcurve(self.handle, number, _toolkit_array(xs), _toolkit_array(ys), len(xs))
        return number

    def restart(self, *, keep_flows: bool = False) -> None:
        """Go back to time 0 and to the initial levels, statuses and settings."""
        if not self._solver_is_open:
            try:
                en.openH(self.handle)
            except Exception as error:  # the toolkit raises nothing more specific
                raise _refusal(error, self._inp) from None
            self._solver_is_open = True
        en.initH(self.handle, en.NOSAVE if keep_flows else en.INITFLOW)

    def solve(self) -> bool:
        """Solve the current instant, and say whether the numbers that it leaves are a solution."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # each only says "WARNING"
            try:
                en.runH(self.handle)
            except Exception as error:
                if "110" not in str(error):  # 110: the equations are singular
                    raise EpanetError(str(error)) from None
                return False
        relative_error = en.getstatistic(self.handle, en.RELATIVEERROR)
        return bool(relative_error <= en.getoption(self.handle, en.ACCURACY))

    def settle(self) -> bool:
        """Solve the current instant until the links' statuses agree with the flows.

        Under "Unbalanced Continue n", EPANET stops checking statuses when its trials run out, and
        balances with those it has reached. Solving again from there checks them.
        """
        trials = en.getoption(self.handle, en.TRIALS)
        return any(
            self.solve() and en.getstatistic(self.handle, en.ITERATIONS) <= trials
            for _ in range(_MOST_SOLVES)
        )

    def instants(self, stops_s: Iterable[int] = ()) -> Iterator[tuple[int, bool]]:
        """Run from time 0, giving each instant's time and whether it converged.

        The run also stops at each of `stops_s`. It ends early if the model says that an
        unbalanced instant stops it.
        """
        step_s = en.gettimeparam(self.handle, en.HYDSTEP)
        changes_s = (time_s for time_s, _, _ in self.emitter_changes)
        ahead_s = sorted({*stops_s, *self._pattern_changes_s(), *changes_s}, reverse=True)
        self.restart()
        time_s = 0
        while True:
            for change_s, node, coefficient in self.emitter_changes:
                if change_s == time_s:
                    self.set_node(node, en.EMITTER, coefficient)
            yield time_s, self.solve()
            while ahead_s and ahead_s[-1] <= time_s:
                ahead_s.pop()
            if ahead_s and ahead_s[-1] - time_s < step_s:
                en.settimeparam(self.handle, en.HYDSTEP, int(ahead_s[-1] - time_s))
            taken_s = en.nextH(self.handle)
            en.settimeparam(self.handle, en.HYDSTEP, step_s)
            if taken_s <= 0:
                return
            time_s += taken_s

    def _pattern_changes_s(self) -> range:
        # EPANET finds these by itself only when its patterns start at time 0.
        start_s, step_s, duration_s = (
            en.gettimeparam(self.handle, parameter)
            for parameter in (en.PATTERNSTART, en.PATTERNSTEP, en.DURATION)
        )
        return range(-start_s % step_s, duration_s, step_s) if start_s else range(0)

    def _convert_units(self) -> None:
        was_customary = self.written_flow_unit < en.LPS
        en.setflowunits(self.handle, en.LPS)
        en.setoption(self.handle, en.PRESS_UNITS, en.METERS)
        if was_customary:
            # The toolkit converts all but a pump's constant power, and reactions at the wall.
            is_by_area = en.getoption(self.handle, en.WALLORDER) == 0
            self._scale_links(en.PUMP_POWER, KW_PER_HP)
            self._scale_links(en.KWALL, FOOT_M**-2 if is_by_area else FOOT_M)

    def _scale_links(self, quantity: int, factor: float) -> None:
        values = self.links(quantity)
        for link in np.flatnonzero(values).tolist():
            self.set_link(link, quantity, values[link] * factor)


def _open(inp: str) -> Any:
    handle = en.createproject()
    try:
        with _model_file(inp) as model:
            en.open(handle, str(model), os.devnull, "")
    except Exception as error:
        en.close(handle)
        en.deleteproject(handle)
        raise _refusal(error, inp) from None
    en.setstatusreport(handle, en.NO_REPORT)
    en.setreport(handle, "MESSAGES NO")
    return handle


def _delete(handle: Any) -> None:
    en.closeH(handle)  # deleting a project does not free its solver's memory
    en.deleteproject(handle)


def _refusal(error: Exception, inp: str) -> EpanetError:
    """Open a refused model again with a report file, the only place where the causes go."""
    with _model_file(inp) as model:
        handle, report = en.createproject(), model.with_name("report.txt")
        with suppress(Exception):
            en.open(handle, str(model), str(report), "")
            en.openH(handle)
            en.closeH(handle)
        en.close(handle)
        en.deleteproject(handle)
        causes = report.read_text(encoding="utf-8", errors="replace")
    return EpanetError(re.sub(r"^Error \d+: ", "", str(error)), causes)


@contextmanager
def _model_file(inp: str) -> Iterator[Path]:
    with _OPENING, tempfile.TemporaryDirectory(prefix="standpipe-") as folder:
        model = Path(folder, "model.inp")
        model.write_text(inp, encoding="utf-8", newline="")
        yield model


def _shared_array(size: int) -> tuple[Any, Floats]:
    """A toolkit array and a NumPy view of the same memory, valid while the former lives."""
    array = en.doubleArray(size)
    memory = (ctypes.c_double * size).from_address(int(array.cast()))
    return array, np.ctypeslib.as_array(memory)


def _toolkit_array(values: Iterable[float]) -> Any:
    numbers = list(values)
    array, view = _shared_array(len(numbers))
    view[:] = numbers
    return array
