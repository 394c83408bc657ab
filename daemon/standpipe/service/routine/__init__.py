"""The plans of an ordinary day: pumps, pressure and the survey of hydrants."""
