"""The electricity meter."""

from bisect import bisect_right

from standpipe.model.arrays import Floats
from standpipe.model.network import Pump
from standpipe.model.tariff import Tariff
from standpipe.model.units import HOUR_S


class Meter:
    """Times are seconds since the epoch."""

    def __init__(self) -> None:
        self.energy_kwh = 0.0
        self.cost = 0.0
        self._edges_s: list[int] = []
        self._prices: list[float] = []

    def set_tariff(self, tariff: Tariff) -> None:
        periods = tariff.periods
        edges = [period.start for period in periods] + [period.end for period in periods[-1:]]
        self._edges_s = [round(edge.timestamp()) for edge in edges]
        self._prices = [period.price_per_kwh for period in periods]

    def changes_s(self, now_s: int) -> list[int]:
        following = bisect_right(self._edges_s, now_s)
        return self._edges_s[following : following + 1]

    def add(self, pump: Pump, power_kw: float, from_s: int, for_s: int, patterns: Floats) -> None:
        """Outside the tariff, the price is the model's own at these values of its patterns."""
        period = bisect_right(self._edges_s, from_s) - 1
        if 0 <= period < len(self._prices):
            price_per_kwh = self._prices[period]
        else:
            price_per_kwh = pump.price_per_kwh * float(patterns[pump.price_pattern])
        energy_kwh = power_kw * for_s / HOUR_S
        self.energy_kwh += energy_kwh
        self.cost += energy_kwh * price_per_kwh
