"""A site small enough to reason about: a pump, a tank, two PRV zones and a valve between them."""

from datetime import UTC, datetime

MODEL = """
[JUNCTIONS]
Works 100 0
Hill 80 4 day
In1 60 0
Out1 60 0
Green 58 3 day
Church 57 3 day
Mill 55 2 day
In2 60 0
Out2 60 0
Farm 56 3 day
[RESERVOIRS]
River 102
[TANKS]
Tower 130 3 0 6 14
[PIPES]
Rising Works Tower 800 200 120
Trunk Tower Hill 400 300 120
West Hill In1 500 250 120
East Hill In2 700 200 120
High Out1 Green 500 150 110
Low Green Church 300 150 110
Back Church Mill 300 150 110
Lane Out2 Farm 2500 100 110
[PUMPS]
Pump#1 River Works HEAD curve
[VALVES]
PRV/1 In1 Out1 200 PRV 22
PRV2 In2 Out2 200 PRV 22
Gate Mill Farm 100 TCV 0
[STATUS]
Gate Closed
[CURVES]
curve 40 38
[PATTERNS]
day 1
[CONTROLS]
LINK Pump#1 OPEN IF NODE Tower BELOW 2
LINK Pump#1 CLOSED IF NODE Tower ABOVE 5
[ENERGY]
Global Price 0.2
[TIMES]
Duration 24:00
[OPTIONS]
Units LPS
[COORDINATES]
River 0 0
Works 10 0
Tower 800 0
Hill 1200 0
In1 1600 300
Out1 1610 300
Green 2100 300
Church 2400 300
Mill 2400 0
In2 1600 -300
Out2 1610 -300
Farm 2400 -100
"""

SITE = """
[site]
name = "hamlet"
model = "hamlet.inp"

[assets]
hydrants = "hydrants.csv"
tags = "tags.csv"

[pumps]
max_starts = 3
time_limit_s = 1

[[valves]]
id = "PRV/1"
role = "prv"
max_m = 40

[[valves]]
id = "PRV2"
role = "prv"

[[valves]]
id = "Gate"
role = "boundary"
"""

HYDRANTS = """id,node,coefficient_lps_per_sqrt_m
H-Green,Green,3
H-Church,Church,3
H-Mill,Mill,3
"""

TAGS = """tag,kind,element,unit
tower,level,Tower,m
running,status,Pump#1,
outlet1,pressure,Out1,m
outlet2,pressure,Out2,m
flow1,flow,PRV/1,L/s
flow2,flow,PRV2,L/s
"""

VALUES = {"tower": 3, "running": 1, "outlet1": 22, "outlet2": 22, "flow1": 8, "flow2": 3}
SCAN = [{"tag": tag, "value": value} for tag, value in VALUES.items()]
CALM = {"control__routine_pressure": "false"}


def write_hamlet(folder, more_settings=""):
    files = {
        "hamlet.inp": MODEL,
        "hydrants.csv": HYDRANTS,
        "tags.csv": TAGS,
        "site.toml": SITE + more_settings,
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / "site.toml"


def alarm(name, **more):
    """A fire whose one hydrant gives enough only if the first PRV opens up."""
    return {"id": name, "node": "Church", "flow_lps": 14.5, "max_hydrants": 1} | _dated() | more


def cleared(name):
    return {"id": name, "status": "cleared"} | _dated()


def _dated():
    """Or a message with an id that was used just before could not be told from a repeat."""
    return {"time": datetime.now(UTC).isoformat()}
