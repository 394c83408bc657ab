"""What the daemon may move, how far and how fast."""

from dataclasses import dataclass

from standpipe.model.instant import Conditions, Mode, Position
from standpipe.model.setpoint import ActuatorKind
from standpipe.model.site import Site
from standpipe.model.state import State

_UNITS = {"prv": "m", "valve": "open", "pump": "speed"}


@dataclass(frozen=True)
class Actuator:
    """Values are as in a `Setpoint`."""

    id: str
    link: int
    kind: ActuatorKind
    lowest: float
    highest: float
    urgent_per_s: float
    routine_per_s: float
    max_starts: int | None = None

    @property
    def unit(self) -> str:
        return _UNITS[self.kind]

    def allows(self, value: float) -> bool:
        if self.kind == "valve":
            return value in (0, 1)
        return self.lowest <= value <= self.highest or (self.kind == "pump" and value == 0)

    @property
    def allowed(self) -> str:
        if self.kind == "valve":
            return "0 (shut) or 1 (open)"
        span = f"{self.lowest:g} to {self.highest:g}"
        return f"{span} m" if self.kind == "prv" else f"0 (off), or a speed of {span}"

    def position(self, value: float) -> Position:
        if self.kind == "valve":
            return "open" if value else "closed"
        return value

    def value_in(self, state: State) -> float:
        """Where the state has it. A valve that only throttles counts as shut."""
        mode = state.conditions.mode[self.link]
        if self.kind == "valve":
            return float(mode == Mode.OPEN)
        if self.kind == "prv" and mode != Mode.REGULATING:
            return max(0.0, float(state.solution.pressure_m[state.network.links.end[self.link]]))
        return float(state.conditions.setting[self.link])

    def value_of(self, position: Position) -> float:
        return float(position == "open") if isinstance(position, str) else position

    def setting_in(self, conditions: Conditions) -> float | None:
        """The nearest setpoint to a valve's position there. None for a PRV that is not at work."""
        mode = conditions.mode[self.link]
        if self.kind == "valve":
            return float(mode != Mode.CLOSED)
        setting = min(
            max(round(float(conditions.setting[self.link]), 2), self.lowest), self.highest
        )
        return setting if mode == Mode.REGULATING else None


def in_words(kind: ActuatorKind, value: float, site: Site) -> str:
    """A setpoint's value for people, in the model's own units."""
    if kind == "prv":
        return site.network.units.pressure.show(value)
    if kind == "valve":
        return "open" if value else "shut"
    return f"{value:.0%} speed" if value else "off"


def actuators_of(site: Site) -> dict[str, Actuator]:
    """The site's remote valves and its pumps, by id."""
    control, network = site.settings.control, site.network
    prv_rates = control.urgent_prv_m_per_s, control.routine_prv_m_per_s
    stroke_rates = 1 / control.urgent_stroke_s, 1 / control.routine_stroke_s
    pump_rate = 1 / control.pump_ramp_s
    listed = [
        Actuator(valve.id, valve.link, "prv", valve.min_m, valve.max_m, *prv_rates)
        if valve.role == "prv"
        else Actuator(valve.id, valve.link, "valve", 0, 1, *stroke_rates)
        for valve in site.remote_valves
    ]
    for pump in network.pumps:
        name, limits = network.links.ids[pump.link], site.settings.pumps
        speeds = limits.min_speed.get(name, 1.0), 1.0
        listed.append(
            Actuator(name, pump.link, "pump", *speeds, pump_rate, pump_rate, limits.max_starts)
        )
    return {actuator.id: actuator for actuator in listed}
