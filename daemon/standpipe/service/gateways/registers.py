"""The tags that take setpoints, and what to write to them."""

from dataclasses import dataclass
from datetime import datetime

from standpipe.formats.unit_names import find_unit, unit_choices
from standpipe.model.problems import InputError, Problem, Problems
from standpipe.model.settings.control_room import GatewaySettings, WriteSettings
from standpipe.model.site import Site
from standpipe.model.units import PRESSURE_UNITS, RATIO_UNITS, Unit
from standpipe.service.control.actuators import Actuator, actuators_of
from standpipe.service.control.issued import ActiveSetpoint


@dataclass(frozen=True)
class Register:
    tag: str
    life_tag: str | None
    unit: Unit
    offset: float
    """How much more the instrument reads than the model's node has."""
    is_ramped: bool
    """A tag holds one number and no ramp, so a PRV's is written in steps."""

    def value(self, hold: ActiveSetpoint, now: datetime) -> float:
        inside = hold.value_at(now) if self.is_ramped else hold.order.value
        return float(f"{self.unit.from_internal(inside + self.offset):.5g}")

    def writes(self, hold: ActiveSetpoint, now: datetime) -> dict[str, float]:
        """The value first, so that a PLC never gives new life to an old one."""
        values = {self.tag: self.value(hold, now)}
        if self.life_tag is not None:
            values[self.life_tag] = (hold.expires - now).total_seconds() // 1
        return values


def registers_of(site: Site, name: str, gateway: GatewaySettings) -> dict[str, Register]:
    """By link. Raises an `InputError` with all that is unclear about them."""
    actuators, problems, registers = actuators_of(site), Problems(), {}
    for link, write in gateway.writes.items():
        where = f"gateways.{name}.writes.{link}"
        with problems.collect():
            if link not in actuators:
                raise InputError(Problem(where, "is not a remote valve or a pump of this site"))
            if gateway.format == "number" and {"+", "#"} & set(write.tag + (write.life_tag or "")):
                raise InputError(Problem(where, "has a tag with + or #, which no topic can hold"))
            registers[link] = _register(site, actuators[link], write, where)
    problems.raise_any()
    return registers


def _register(site: Site, actuator: Actuator, write: WriteSettings, where: str) -> Register:
    is_prv, listed = actuator.kind == "prv", site.tags.get(write.tag)
    choices = PRESSURE_UNITS if is_prv else RATIO_UNITS
    unit = find_unit(write.unit or (listed.unit.symbol if listed else ""), choices)
    if unit is None:
        raise InputError(Problem(where, f"needs the unit of {write.tag}", unit_choices(choices)))
    if not is_prv:
        return Register(write.tag, write.life_tag, unit, 0.0, is_ramped=False)
    outlet_m = float(site.network.nodes.elevation_m[site.network.links.end[actuator.link]])
    instrument_m = listed.elevation_m if listed and listed.kind == "pressure" else outlet_m
    if write.elevation_m is not None:
        instrument_m = write.elevation_m
    return Register(write.tag, write.life_tag, unit, outlet_m - instrument_m, is_ramped=True)
