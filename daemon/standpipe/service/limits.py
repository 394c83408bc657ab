"""Limits on what comes in. Each is well above real use."""

from datetime import timedelta

from standpipe.connect.tasks import real_s
from standpipe.model.problems import InputError, Problem

OLDEST = timedelta(days=1)
CLOCK_SKEW = timedelta(minutes=5)
LONGEST_STAND_DOWN = timedelta(hours=1)
MAX_TELEMETRY_BYTES = 2**20
MAX_ALARM_BYTES = 2**18
MAX_TARIFF_BYTES = 2**22
ALARMS_A_MINUTE = 300
MAX_OPEN_FIRES = 20
MAX_OPEN_FAILURES = 10
MAX_OFFERS = 3
MAX_WHAT_IFS = 12
REJECTIONS_REPORTED_A_MINUTE = 600
REFUSED_ALARMS_ANNOUNCED_A_MINUTE = 30


def check_size(payload: bytes, limit_bytes: int, where: str) -> None:
    if len(payload) > limit_bytes:
        what = f"is too large: {len(payload):,} bytes, and the limit is {limit_bytes:,}"
        raise InputError(Problem(where, what, "Send less in one message."))


class Allowance:
    """So many a minute, which may all come at once."""

    def __init__(self, per_minute: int) -> None:
        self._per_minute = per_minute
        self._left, self._counted_s = float(per_minute), real_s()

    @property
    def is_spent(self) -> bool:
        now_s = real_s()
        earned = (now_s - self._counted_s) / 60 * self._per_minute
        self._left, self._counted_s = min(self._left + earned, self._per_minute), now_s
        return self._left < 1

    def take(self) -> bool:
        if self.is_spent:
            return False
        self._left -= 1
        return True
