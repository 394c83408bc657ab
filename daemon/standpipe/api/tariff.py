"""Read a tariff."""

from pathlib import Path

from standpipe.formats.tariff import read_tariff
from standpipe.formats.times import parse_timezone
from standpipe.model.settings.tariff import TariffSettings
from standpipe.model.tariff import Tariff


def tariff(
    file: Path | str,
    timezone: str | None = None,
    *,
    unit: str | None = None,
    series: str | None = None,
    time_format: str | None = None,
) -> Tariff:
    """The periods of a tariff file, in UTC and in the currency's main unit per kWh.

    `timezone` is for times that state none. The other arguments are as in the site file's
    `[tariff]`.
    """
    zone = parse_timezone(timezone, "--timezone") if timezone else None
    settings = TariffSettings(unit=unit, series=series, time_format=time_format)
    return read_tariff(Path(file), settings, zone)
