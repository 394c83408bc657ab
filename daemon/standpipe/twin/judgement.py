"""What an estimate says of its readings, and how far it can be trusted."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from standpipe.model.arrays import Bools, Floats
from standpipe.model.twin import TagEstimate, TagStatus
from standpipe.twin.cleaning import Observed
from standpipe.twin.estimator import Estimate
from standpipe.twin.robust import REJECT_SIGMAS
from standpipe.twin.sensors import Sensors

_DRY_SPREAD_M = 1.0  # water stands in a main that has been shut off


@dataclass(frozen=True, eq=False)
class Judgement:
    """By sensor."""

    sensors: Sensors
    observed: Observed
    is_withheld: Bools
    expected: Floats
    spread: Floats
    surprise: Floats
    sigmas: Floats
    """0 for a reading that was not weighed against others."""

    @property
    def is_wrong(self) -> Bools:
        return (self.observed.is_faulty | (np.abs(self.sigmas) > REJECT_SIGMAS)) & ~self.is_withheld

    @property
    def _is_there(self) -> Bools:
        return np.isfinite(self.observed.value) & ~self.is_withheld

    def agreement(self) -> float:
        """The share of the heads and flows at hand that the state explains.

        The weighing knows no bounds, so a reading that only a negative demand would explain passes
        it. Each is therefore also held against the state itself, and one that the state has no
        figure for, as at a node that it has cut off, is not explained.
        """
        fitted = slice(self.sensors.fitted_count)
        missed = np.abs(self.observed.value - self.expected) / self.spread
        sigmas = np.maximum(np.abs(self.sigmas), missed)[fitted][self._is_there[fitted]]
        explained = np.nan_to_num(1 / (1 + (sigmas / REJECT_SIGMAS) ** 4))
        return float(explained.mean()) if len(explained) else 1.0

    def trust(self) -> float:
        """The agreement, times the share of tags that have a reading to use.

        Tags that report positions do not make up for silent heads and flows.
        """
        has_say = ~self.is_withheld
        is_fitted = np.arange(len(has_say)) < self.sensors.fitted_count
        shares = [
            self._is_there[tags].mean() for tags in (has_say, has_say & is_fitted) if tags.any()
        ]
        return float(min(shares, default=0) * self.agreement())

    def measured_at(self) -> datetime | None:
        """The median over all sensors ever heard, so that a few lively ones hide no silence."""
        times_s = np.sort(
            self.observed.time_s[np.isfinite(self.observed.time_s) & ~self.is_withheld]
        )
        return (
            datetime.fromtimestamp(times_s[(len(times_s) - 1) // 2], UTC) if len(times_s) else None
        )

    def by_tag(self, sign: Floats) -> dict[str, TagEstimate]:
        """`sign` is -1 for a meter that counts against its link."""
        is_heard = np.isfinite(self.observed.newest)
        is_used = self._is_there & np.isfinite(self.expected) & ~self.is_wrong
        statuses: list[TagStatus] = np.select(
            [~is_heard, self.is_withheld, is_used],
            ["missing", "withheld", "used"],
            "rejected",
        ).tolist()
        sizes = np.array([tag.unit.size for tag in self.sensors.tags])
        figures = np.array([self.observed.newest, self.expected * sign, self.spread]) / sizes
        columns = np.where(np.isfinite(figures), figures, np.array(None)).tolist()
        return dict(zip(self.sensors.names, map(TagEstimate, *columns, statuses), strict=True))


def judge(
    sensors: Sensors, observed: Observed, is_withheld: Bools, estimate: Estimate
) -> Judgement:
    fit, point = estimate.fit, estimate.point
    expected, spread, surprise, sigmas = np.full((4, len(sensors)), np.nan)
    surprise[fit.used], sigmas[fit.used] = fit.weighing.surprise, fit.weighing.sigmas
    if point.solution.converged:
        expected = sensors.expected(point.conditions, point.solution)
        spread[: sensors.fitted_count] = np.where(np.isfinite(point.expected), fit.spread, np.nan)
        if estimate.evidence.unknowns.law:
            is_dry = sensors.is_pressure & ~(expected > 0)
            expected[is_dry], spread[is_dry] = 0, _DRY_SPREAD_M
    return Judgement(
        sensors, observed, is_withheld, expected, spread, surprise, np.nan_to_num(sigmas)
    )
