"""Real readings, to be published as if they were new."""

import csv
from datetime import UTC, datetime
from functools import cache

from tests.support.cases import shared


@cache
def bwfl_scan(time="2024-03-25 08:00:00"):
    """What every logger read at one time, without that time."""
    files = sorted(shared("cases/bwfl/readings").glob("*.csv"))
    rows = (row for file in files for row in csv.DictReader(file.read_text().splitlines()))
    return [
        {"tag": row["bwfl_id"], "value": float(row["mean"])}
        for row in rows
        if row["datetime"] == time and row["mean"]
    ]


def at_eight():
    """Settings that put a site where it is now about eight in the morning, as in that scan."""
    hours_ahead = (8 - datetime.now(UTC).hour + 12) % 24 - 12
    return {"site__timezone": f"Etc/GMT{-hours_ahead:+d}"}
