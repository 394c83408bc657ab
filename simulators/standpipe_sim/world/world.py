"""The plant, gateway, fire service, valve crews and market on one clock."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Self

from standpipe.connect.clock import Clock
from standpipe.connect.tasks import end
from standpipe_sim.plant import Plant
from standpipe_sim.world.dispatcher import Dispatcher
from standpipe_sim.world.market import Market
from standpipe_sim.world.scada import Scada
from standpipe_sim.world.valve_crews import ValveCrews
from standpipe_sim.world.wire import Wire

_TICK_REAL_S = 0.05
_FAREWELL_REAL_S = 2.0


class World:
    """`scan_s` is the time between readings, or one real tick if the clock is too fast for that."""

    def __init__(self, plant: Plant, clock: Clock, scan_s: float = 10, seed: int = 0) -> None:
        self.plant, self.clock = plant, clock
        self.wire = Wire(plant.site)
        self.scada = Scada(plant, clock, self.wire, scan_s)
        self.dispatcher = Dispatcher(plant, clock, self.wire, seed)
        self.valve_crews = ValveCrews(plant, clock, self.wire)
        self.market = Market(plant, clock, self.wire, seed)

    @asynccontextmanager
    async def running(self, fire_every_s: float | None = None) -> AsyncIterator[Self]:
        """Live for the length of a block. Raises `InputError` if there is no broker."""
        await self.wire.check_broker()
        async with asyncio.TaskGroup() as group:
            wire = group.create_task(self.wire.run())
            work = [group.create_task(self._tick())]
            if fire_every_s:
                work.append(group.create_task(self.dispatcher.raise_fires(fire_every_s)))
            yield self
            for task in work:
                task.cancel()
            self.dispatcher.clear_own_fires()
            with suppress(TimeoutError):
                await asyncio.wait_for(self.wire.all_sent(), _FAREWELL_REAL_S)
            await end(wire)

    async def _tick(self) -> None:
        while True:
            self.dispatcher.tick()
            self.valve_crews.tick()
            self.market.tick()
            self.scada.tick()
            await asyncio.sleep(_TICK_REAL_S)
