"""A broker, a generated town and the daemon in one, on loopback."""

import asyncio
import tempfile
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from standpipe.api.run import serve
from standpipe.api.simulate import until_signalled
from standpipe.connect.clock import ScaledClock
from standpipe.formats.site_file import load_site
from standpipe.model.settings.service import (
    ControlSettings,
    HttpSettings,
    MqttSettings,
    StorageSettings,
)
from standpipe.model.site import Site
from standpipe_sim.broker import embedded_broker
from standpipe_sim.line import Line, Tell
from standpipe_sim.narration import Narrator
from standpipe_sim.plant import Plant
from standpipe_sim.story import Story
from standpipe_sim.town import generate_town
from standpipe_sim.world import World

_START = datetime(2026, 1, 5, 14, 50, tzinfo=UTC)  # two pumps run, and the dearest hours are near
_PUMP_SEARCH_S = 4.0
_PRESSURE_STEP_S = 14_400


@dataclass(frozen=True)
class Demo:
    finished: bool
    """Whether the story came to its end before the demo did."""
    missed: tuple[str, ...]
    """What the story waited for in vain."""
    lines: tuple[Line, ...]
    """The story, without what followed it."""


def demo(duration_s: float | None = None, tell: Tell = lambda line: None) -> Demo:
    """Run for `duration_s` from when the daemon is ready, or until SIGINT or SIGTERM.

    `tell` is given a line for each thing that happens.
    """

    async def in_a_new_town(stop: asyncio.Event) -> Demo:
        with (
            tempfile.TemporaryDirectory(prefix="standpipe-demo-") as folder,
            embedded_broker() as url,
        ):
            return await _play(_town(Path(folder), url), duration_s, tell, stop)

    return until_signalled(in_a_new_town)


def _town(folder: Path, broker_url: str) -> Site:
    """Whatever the environment says of a real site, this one keeps to its own broker and folder."""
    site = load_site(generate_town(folder))
    settings = site.settings
    own = {
        "control": ControlSettings(mode="control"),
        "mqtt": MqttSettings(url=broker_url),
        "http": HttpSettings(port=0),
        "storage": StorageSettings(folder=folder / "storage"),
        # Routine plans that take a moment, to suit a fast clock.
        "pumps": settings.pumps.model_copy(update={"time_limit_s": _PUMP_SEARCH_S}),
        "pressure": settings.pressure.model_copy(update={"step_s": _PRESSURE_STEP_S}),
    }
    return replace(site, settings=settings.model_copy(update=own))


async def _play(site: Site, duration_s: float | None, tell: Tell, stop: asyncio.Event) -> Demo:
    lines: list[Line] = []

    def keep_and_tell(line: Line) -> None:
        if stop.is_set():
            return
        if not story.finished:
            lines.append(line)
        tell(line)

    clock = ScaledClock(_START)
    world = World(Plant(site, _START), clock)
    story = Story(world, clock, Narrator(world, keep_and_tell))
    async with world.running(), asyncio.TaskGroup() as tasks:
        telling = tasks.create_task(story.tell(duration_s))
        telling.add_done_callback(lambda _: stop.set())
        await serve(site, clock, stop)
        telling.cancel()
    return Demo(story.finished, tuple(story.missed), tuple(lines))
