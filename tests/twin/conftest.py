from datetime import UTC, datetime, timedelta

import pytest

from standpipe.model.operations import Operations
from standpipe.twin.twin import Twin
from standpipe_sim.plant import Plant
from tests.support.town import town_site

MONDAY = datetime(2026, 1, 5, tzinfo=UTC)


class Loop:
    """A twin that watches a simulated plant."""

    def __init__(self, site, hour=9, **plant_options):
        self.site, self.twin, self.operations = site, Twin(site), Operations()
        self.plant = Plant(site, MONDAY + timedelta(hours=hour), **plant_options)
        self.events = []

    def step(self, minutes=5, change=lambda readings: readings):
        self.plant.advance(self.plant.time + timedelta(minutes=minutes))
        step = self.twin.step(self.plant.time, change(self.plant.readings()), self.operations)
        self.events += step.events
        return step

    def run(self, steps, minutes=5, **options):
        return [self.step(minutes, **options) for _ in range(steps)][-1]

    def told(self, kind):
        return [event for event in self.events if event.kind == kind]


@pytest.fixture(scope="session")
def town():
    return town_site()


@pytest.fixture(scope="session")
def watch():
    return Loop


@pytest.fixture
def loop(town):
    return Loop(town)
