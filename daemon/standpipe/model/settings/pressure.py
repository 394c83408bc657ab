"""The limits of routine pressure control."""

from pydantic import Field, NonNegativeFloat

from standpipe.model.settings.section import Section


class PressureSettings(Section):
    floor_m: NonNegativeFloat = 20.0
    """The service pressure. A customer who normally has less is left with no less than that."""
    margin_m: NonNegativeFloat = 1.0
    """How far above the floor to aim, for errors of model and forecast. An assumption."""
    step_s: int = Field(3600, ge=300, le=86_400)
    """How long each setting is held."""
    max_change_m: float = Field(3.0, ge=0.1)
    """The most that a PRV's setting changes from one step to the next. An assumption."""
