"""One street whose flows and pressures can be worked by hand."""

from datetime import UTC, datetime

import pytest

from standpipe.formats.site_file import load_site

START = datetime(2026, 1, 5, 8, tzinfo=UTC)

# The pipes are too short to lose any head. So A and B stand at 64 m, C and D at the PRV's 16 m,
# and the tower, which is shut off, would give C 9 m.
#
#   Source ─Feed▶ A ─Main─ B ─PRV▶ C ─Street─ D
#                                  └╌Tie╌ Tower
STREET = {
    "street.inp": """
        [JUNCTIONS]
        A 0 0
        B 0 1
        C 0 2
        D 0 0
        [RESERVOIRS]
        Source 64
        [TANKS]
        Tower 8 1 0 2 3 0
        [PIPES]
        Feed Source A 0.1 200 140 0 CV
        Main A B 0.1 200 140
        Street C D 0.1 100 140
        Tie Tower C 0.1 100 140 0 Closed
        [VALVES]
        PRV B C 200 PRV 16
        [OPTIONS]
        Units LPS
        Accuracy 0.00001
    """,
    "valves.csv": "id,pipe,node\nV-A,Main,A\nV-B,Main,B\n",
    "tags.csv": "tag,kind,element,unit\nB,pressure,B,m\nD,pressure,D,m\nFeed,flow,Feed,L/s\n",
    "site.toml": """
        [site]
        name = "street"
        model = "street.inp"
        [assets]
        isolation_valves = "valves.csv"
        tags = "tags.csv"
    """,
}


def street_site(folder):
    for name, text in STREET.items():
        (folder / name).write_text(text)
    return load_site(folder / "site.toml")


def read(plant, *tags):
    values = {reading.tag: reading.value for reading in plant.readings()}
    return pytest.approx([values[tag] for tag in tags], abs=0.01)
