"""A table of hydrant flow tests: `hydrant`, `time` and `flow_lps`."""

from pathlib import Path

from standpipe.formats.tables import parse_table, read_table_bytes
from standpipe.formats.times import parse_time
from standpipe.model.calibration import FlowTest
from standpipe.model.problems import InputError, Problem, Problems, did_you_mean
from standpipe.model.site import Site
from standpipe.model.units import FLOW_UNITS

_HYDRANT, _TIME, _FLOW = ("hydrant", "id"), ("time", "datetime"), ("flow", "test flow")
_LIMIT_MB = 10


def read_flow_tests(path: Path, site: Site) -> list[FlowTest]:
    encoding = site.settings.site.encoding
    data = read_table_bytes(path, _LIMIT_MB, encoding)
    table = parse_table(data, path.name, (*_HYDRANT, *_TIME, *_FLOW), encoding)
    names, times = table.texts(table.require(_HYDRANT)), table.texts(table.require(_TIME))
    column, unit = table.find_measure(_FLOW, FLOW_UNITS) or (0, None)
    if unit is None:
        remedy = 'Name it with its unit, as in "flow_lps" or "flow (gpm)".'
        raise InputError(Problem(table.where, "has no column of flows with a unit", remedy))
    problems, tests = Problems(), []
    for row, flow in enumerate(table.numbers(column)[0].tolist()):
        where, name = table.place(row), names[row]
        if name not in site.hydrants:
            problems.add(
                where, f'the site has no hydrant "{name}"', did_you_mean(name, site.hydrants)
            )
        if not flow > 0:
            problems.add(where, "the flow is not a number above zero")
        with problems.collect():
            time = parse_time(times[row], site.timezone, where)
            tests.append(FlowTest(name, time, unit.to_internal(flow)))
    problems.raise_any()
    return tests
