"""Tell of a pump or valve only once an instrument shows that it has moved."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from standpipe.formats.documents import from_json
from standpipe.model.setpoint import Reason, Setpoint
from standpipe.model.site import Site
from standpipe_sim.line import Subject
from standpipe_sim.world import World
from standpipe_sim.world.scada import read_setpoint

_ARRIVED_WITHIN_M = 0.05
_WORTH_TELLING_M = 1.0


@dataclass(frozen=True)
class _Sample:
    tag: str
    value: float


class ReadBack:
    def __init__(self, world: World, say: Callable[[Subject, str], None]) -> None:
        self._site: Site = world.plant.site
        self._clock, self._say = world.clock, say
        self._names = {valve.id: valve.name for valve in self._site.valves}
        self._orders: dict[str, Setpoint] = {}
        self._settled: dict[str, float] = {}
        self.under_way: set[str] = set()
        """The links that have an order which they have not yet been seen to reach."""
        self.moves: Counter[Reason] = Counter()
        """How many ordered moves have been told of."""
        world.wire.listen(world.wire.topics.setpoints, self._hear_setpoint)
        world.wire.listen(f"{world.wire.topics.telemetry}/scada", self._hear_scan)

    def _hear_setpoint(self, payload: bytes) -> None:
        setpoint = read_setpoint(payload)
        self._orders[setpoint.link] = setpoint
        self.under_way.add(setpoint.link)

    def _hear_scan(self, payload: bytes) -> None:
        ids = self._site.network.links.ids
        for sample in from_json(list[_Sample], payload):
            tag = self._site.tags.get(sample.tag)
            if tag and tag.kind == "status":
                self._see_status(ids[tag.element], sample.value > 0)
            elif tag and tag.kind == "setting":
                self._see_setting(ids[tag.element], tag.unit.to_internal(sample.value))

    def _see_status(self, link: str, is_on: bool) -> None:
        order = self._order(link)
        if order and order.kind == "prv":
            return
        was_on, self._settled[link] = self._settled.get(link, is_on), is_on
        followed = order if order and (order.value > 0) == is_on else None
        if followed:
            self.under_way.discard(link)
        if is_on == was_on:
            return
        how = ", as ordered." if followed else " by itself."
        if link in self._names:
            self._tell(
                "valves", f"{self._names[link]} {'opens' if is_on else 'shuts'}{how}", followed
            )
        else:
            self._tell("pumps", f"{link} {'starts' if is_on else 'stops'}{how}", followed)

    def _see_setting(self, link: str, setting_m: float) -> None:
        order = self._order(link)
        if order and (order.kind != "prv" or abs(order.value - setting_m) > _ARRIVED_WITHIN_M):
            return
        self.under_way.discard(link)
        before_m, self._settled[link] = self._settled.get(link, setting_m), setting_m
        if order and abs(setting_m - before_m) >= _WORTH_TELLING_M:
            show = self._site.network.units.pressure.show
            verb = "opens up" if setting_m > before_m else "eases back"
            name = self._names.get(link, link)
            self._tell(
                "valves", f"{name} {verb} from {show(before_m)} to {show(setting_m)}.", order
            )

    def _order(self, link: str) -> Setpoint | None:
        order = self._orders.get(link)
        if order and order.expires > self._clock.now():
            return order
        self.under_way.discard(link)
        return None

    def _tell(self, subject: Subject, text: str, followed: Setpoint | None) -> None:
        self._say(subject, text)
        if followed:
            self.moves[followed.reason] += 1
