"""A pumping station small enough to reason about: two identical pumps, a tank and one customer.

The customer draws 30 L/s on average. Electricity costs 0.05 until 08:00, and 0.20 after.
"""

from datetime import UTC, datetime, timedelta
from itertools import count

from standpipe.hydraulics.describe import describe
from standpipe.hydraulics.normal_day import model_state
from standpipe.model.deadline import Deadline
from standpipe.model.settings import Settings
from standpipe.model.site import Site
from standpipe.model.tariff import Period, Tariff

MIDNIGHT = datetime(2026, 1, 5, tzinfo=UTC)
_INP = """
[JUNCTIONS]
inlet 0 0
outlet 0 0
town 20 {demand_lps} use
[RESERVOIRS]
well 5
[TANKS]
tower 50 2.5 0 5 25 0
[PIPES]
suction well inlet 10 500 120
rising outlet tower 1500 {main_mm} 120
supply tower town 1000 300 120
[PUMPS]
east inlet outlet HEAD duty
west inlet outlet HEAD duty
[CURVES]
duty 50 52
[PATTERNS]
use 0.5 0.5 1 1.5 1.25 1.25
price 1 1 4 4 4 4
[CONTROLS]
LINK east OPEN IF NODE tower BELOW 2.2
LINK east CLOSED IF NODE tower ABOVE 2.8
[STATUS]
west CLOSED
[ENERGY]
Global Efficiency 75
Global Price 0.05
Global Pattern price
[TIMES]
Duration 24:00
Hydraulic Timestep 1:00
Pattern Timestep 4:00
[OPTIONS]
Units LPS
[END]
"""


def model_text(demand_lps=30, main_mm=350):
    return _INP.format(demand_lps=demand_lps, main_mm=main_mm)


def waterworks(demand_lps=30, hour=0, main_mm=350, **pump_settings):
    """Its state at some hour."""
    site = {"name": "waterworks", "model": "waterworks.inp"}
    settings = Settings.model_validate({"site": site, "pumps": pump_settings})
    network = describe("waterworks.inp", model_text(demand_lps, main_mm))
    return model_state(Site(settings, network), MIDNIGHT + timedelta(hours=hour))


def hourly(prices, start=MIDNIGHT):
    times = [start + timedelta(hours=hour) for hour in range(len(prices) + 1)]
    return Tariff("EUR", tuple(map(Period, times, times[1:], prices)))


def ticks(allowed=160):
    """A deadline that passes after this many looks at the clock, however slow the machine."""
    return Deadline(allowed, count().__next__)
