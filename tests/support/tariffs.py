"""Tariffs as the market publishes them."""

from datetime import timedelta


def cheap_between(now, first_hour, last_hour):
    """Two days of hourly prices from the hour that `now` is in, low for some of each day."""
    start = now.replace(minute=0, second=0, microsecond=0)
    return {
        "currency": "GBP",
        "periods": [
            {
                "start": (start + timedelta(hours=hour)).isoformat(),
                "end": (start + timedelta(hours=hour + 1)).isoformat(),
                "price_per_kwh": 0.03 if first_hour <= hour % 24 < last_hour else 0.3,
            }
            for hour in range(48)
        ],
    }
