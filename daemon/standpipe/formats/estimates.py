"""A replay's table: a row for each tag at each step."""

from pathlib import Path

from standpipe.formats.output import write_csv
from standpipe.model.replay import Trace

_HEADER = ("time", "tag", "measured", "estimated", "status", "uncertainty")
_DECIMALS = 6


def write_estimates(path: Path, trace: Trace) -> None:
    figures = (trace.measured.round(9), trace.estimated.round(_DECIMALS))
    columns = (*figures, trace.status, trace.uncertainty.round(_DECIMALS))
    write_csv(
        path,
        _HEADER,
        (
            (time, *cells)
            for step, time in enumerate(trace.times)
            for cells in zip(
                trace.tags, *(column[step].tolist() for column in columns), strict=True
            )
        ),
    )
