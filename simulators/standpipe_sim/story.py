"""The demo's story. Each scene waits for what it needs to hear, and sets the clock to suit."""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta

from standpipe.connect.clock import ScaledClock
from standpipe_sim.narration import Narrator
from standpipe_sim.world import World

_FIRE_FLOW_LPS = 38.0
_FIRE_EVERY = timedelta(hours=9)

# Speeds of the clock.
_WHILE_PLANNING = 20.0
_WHILE_VALVES_MOVE = 120.0
_BETWEEN_FIRES = 240.0
_WHILE_PUMPING = 600.0

_PATIENCE_S = 60.0
_POLL_S = 0.05
_SPEED_UP_PER_POLL = 1.4


class Story:
    """For a generated town."""

    def __init__(self, world: World, clock: ScaledClock, narrator: Narrator) -> None:
        self._world, self._clock, self._heard = world, clock, narrator
        self._over_at_s = math.inf
        self.missed: list[str] = []
        """What the story waited for in vain."""
        self.finished = False

    async def tell(self, duration_s: float | None) -> None:
        """Tell the story and let the town live on, for so long after the daemon is ready."""
        self._introduce()
        await self._run(1, lambda: self._heard.status.ready)
        self._over_at_s = time.monotonic() + (duration_s or math.inf)
        with suppress(TimeoutError):
            await asyncio.wait_for(self._scenes(), duration_s)

    def _introduce(self) -> None:
        site, say = self._world.plant.site, self._heard.say
        say(
            "plant",
            f"A simulated town of {site.network.nodes.is_junction.sum()} junctions reports "
            f"{len(site.tags)} instruments to a broker at {site.settings.mqtt.url}. "
            "Its pipes, demands and leaks are not quite what Standpipe's model says.",
        )
        say("daemon", "Starting. A first run compiles the solvers, which can take a minute.")

    async def _scenes(self) -> None:
        await self._until("a trusted estimate", lambda: self._heard.is_trusted, _WHILE_PLANNING)
        await self._pause(2, _WHILE_VALVES_MOVE, leaving_s=25)
        await self._tariff()
        await self._fire()
        self._heard.say("plant", "That is the story. The town lives on; Ctrl-C stops it.")
        self.finished = True
        while True:
            await self._live_on()
            await self._fire()

    async def _live_on(self) -> None:
        """Until the next fire is due, and slowly while a visitor has an incident of their own."""
        heard, ends = self._heard, self._clock.now() + _FIRE_EVERY
        while self._clock.now() < ends:
            await self._run(
                _BETWEEN_FIRES, lambda: heard.status.incidents or self._clock.now() >= ends
            )
            await self._run(_WHILE_PLANNING, lambda: not heard.status.incidents)

    async def _tariff(self) -> None:
        heard, moves = self._heard, self._heard.read_back.moves
        self._world.market.open()
        if await self._until("a pump plan", lambda: heard.pump_plan, _WHILE_PLANNING):
            await self._until("a pump to move", lambda: moves["pumps"], _WHILE_PUMPING)
            await self._pause(3, _WHILE_PUMPING, leaving_s=17)

    async def _fire(self) -> None:
        heard, dispatcher = self._heard, self._world.dispatcher
        moving = heard.read_back.under_way
        await self._settle()
        in_valley = self._world.plant.site.network.nodes.xy[:, 1] < 0
        name = dispatcher.raise_fire(dispatcher.any_customer(in_valley), _FIRE_FLOW_LPS)
        await self._until("a fire plan", lambda: name in heard.fire_plans, _WHILE_PLANNING)
        await self._until("the crew", lambda: dispatcher.has_water(name), _WHILE_VALVES_MOVE)
        await self._pause(3, _WHILE_PUMPING, leaving_s=7)
        await self._settle()
        dispatcher.clear_fire(name)
        await self._until(
            "the fire to clear", lambda: name not in heard.status.incidents, _WHILE_PLANNING
        )
        await self._let_pass(timedelta(minutes=2), _WHILE_VALVES_MOVE)
        await self._until("the valves to return", lambda: not moving, _BETWEEN_FIRES)

    async def _settle(self) -> None:
        """Slow down, and let the daemon catch up with the readings."""
        await self._let_pass(timedelta(seconds=10), _WHILE_PLANNING)

    async def _until(self, what: str, happened: Callable[[], object], speed: float) -> bool:
        give_up_s = time.monotonic() + _PATIENCE_S
        await self._run(speed, lambda: happened() or time.monotonic() > give_up_s)
        if happened():
            return True
        self.missed.append(what)
        self._heard.say("warning", f"The story waited {_PATIENCE_S:.0f} s in vain for {what}.")
        return False

    async def _pause(self, duration_s: float, speed: float, leaving_s: float) -> None:
        """Give the reader time, as far as that leaves enough for the rest of the story."""
        ends_s = min(time.monotonic() + duration_s, self._over_at_s - leaving_s)
        await self._run(speed, lambda: time.monotonic() >= ends_s)

    async def _let_pass(self, span: timedelta, speed: float) -> None:
        ends = self._clock.now() + span
        await self._run(speed, lambda: self._clock.now() >= ends)

    async def _run(self, speed: float, done: Callable[[], object]) -> None:
        while not done():
            # By degrees, or setpoints would expire before the daemon could refresh them.
            self._clock.set_speed(min(speed, self._clock.speed * _SPEED_UP_PER_POLL))
            await asyncio.sleep(_POLL_S)
