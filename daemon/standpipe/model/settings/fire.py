"""The rules of a fire plan."""

from pydantic import NonNegativeFloat, PositiveFloat

from standpipe.model.instant import SupplyLaw
from standpipe.model.settings.section import Section


class FireSettings(Section):
    no_supply_m: NonNegativeFloat = 10.0
    """The pressure at which a customer gets no water."""
    full_supply_m: PositiveFloat = 20.0
    """The pressure at which a customer gets all they ask for."""
    max_head_rise_m: NonNegativeFloat = 10.0
    """How far any head may pass its normal daily maximum."""
    pumps: tuple[str, ...] = ()
    """The pumps that a fire plan may start or stop."""

    @property
    def supply_law(self) -> SupplyLaw:
        return SupplyLaw(self.no_supply_m, self.full_supply_m)
