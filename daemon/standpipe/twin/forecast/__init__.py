"""Demand for the next two days, learnt as the flows come in."""

from standpipe.twin.forecast.forecaster import Forecast, Forecaster, ForecastMemory

__all__ = ["Forecast", "ForecastMemory", "Forecaster"]
