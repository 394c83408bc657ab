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
    def is_used(self) -> Bools:
        is_there = np.isfinite(self.observed.value) & ~self.is_withheld
        return np.asarray(is_there & (np.abs(self.sigmas) <= REJECT_SIGMAS))

    def agreement(self) -> float:
        """The share of the weighed readings that the model explains."""
        sigmas = self.sigmas[np.isfinite(self.surprise)]
        return float(np.mean(1 / (1 + (sigmas / REJECT_SIGMAS) ** 4))) if len(sigmas) else 1.0

    def trust(self) -> float:
        """The agreement, times the share of sensors that have a reading to use."""
        is_there = np.isfinite(self.observed.value)[~self.is_withheld]
        return float(is_there.mean() * self.agreement()) if is_there.any() else 0.0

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
        statuses: list[TagStatus] = np.select(
            [~is_heard, self.is_withheld, self.is_used & ~self.is_wrong],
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
    fit = estimate.fit
    spread, surprise, sigmas = np.full((3, len(sensors)), np.nan)
    spread[: sensors.fitted_count] = fit.spread
    surprise[fit.used], sigmas[fit.used] = fit.weighing.surprise, fit.weighing.sigmas
    expected = sensors.expected(estimate.point.conditions, estimate.point.solution)
    return Judgement(
        sensors, observed, is_withheld, expected, spread, surprise, np.nan_to_num(sigmas)
    )
