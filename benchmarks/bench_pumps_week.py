"""A week in closed loop on the simulated town, beside the same week under its own level controls.

The planner sees the tanks' levels, and otherwise only the model: the plant has other pipes, leaks,
and demands that the forecast misses. A real week of Octopus Agile prices comes a day at a time.
"""

from datetime import timedelta
from itertools import count

from benchmarks.measure import Figures, require_cases
from benchmarks.pump_days import cpu_deadline
from standpipe.formats.tariff import read_tariff
from standpipe.model.pumps import PumpRequest, speed_at
from standpipe.model.setpoint import Setpoint
from standpipe.model.state import State
from standpipe.model.tariff import Tariff
from standpipe.pumps.planner import plan_pumps, warm_up
from standpipe.pumps.replanning import drifted
from standpipe.pumps.worth import lift_kwh_per_m3
from standpipe_sim.plant import Mismatch, Plant
from tests.support.cases import shared
from tests.support.town import town_site, with_settings

DAY, DAYS, LOOK = timedelta(days=1), 7, timedelta(minutes=15)
PUBLISHED_AHEAD = timedelta(hours=8)
SETTINGS = {"replan_every_s": 4 * 3_600, "time_limit_s": 2}
MISMATCH = Mismatch(zone_demand=0.15, day_demand=0.1)


class Loop:
    """The daemon's part in pump scheduling, without the broker."""

    def __init__(self, site, plant, tariff):
        self.site, self.plant, self.tariff = site, plant, tariff
        self.plans, self.switches, self.seq = [], {}, count(1)

    def run(self):
        while self.plant.time < self.tariff.start + DAYS * DAY:
            state = State(self.site, self.plant.time, self.plant.conditions, self.plant.solution)
            if self.must_plan(state):
                self.plan(state)
            self.follow(self.plans[-1], self.plant.time + LOOK)

    def known(self, time):
        """The next day's prices come in the afternoon."""
        days = (time + PUBLISHED_AHEAD - self.tariff.start) // DAY + 1
        periods = (p for p in self.tariff.periods if p.start < self.tariff.start + days * DAY)
        return Tariff(self.tariff.currency, tuple(periods))

    def must_plan(self, state):
        if not self.plans or drifted(state, plan := self.plans[-1]):
            return True
        due = (state.time - plan.start).total_seconds() >= SETTINGS["replan_every_s"]
        return due or self.known(state.time) != self.known(plan.start)

    def plan(self, state):
        running = self.plans[-1] if self.plans else None
        request = PumpRequest(
            tariff=self.known(state.time), running=running, switches=self.switches
        )
        self.plans.append(plan_pumps(state, request, cpu_deadline(SETTINGS["time_limit_s"])))

    def follow(self, plan, until):
        runs = [run for pump in plan.pumps.values() for run in pump]
        times = {plan.time_at(time_s) for run in runs for time_s in (run.start_s, run.end_s)}
        for time in [*sorted(t for t in times if self.plant.time < t < until), until]:
            for pump, own_runs in plan.pumps.items():
                self.order(pump, speed_at(own_runs, (self.plant.time - plan.start).total_seconds()))
            self.plant.advance(time)

    def order(self, pump, speed):
        now, link = self.plant.time, self.site.network.links.index[pump]
        if (speed > 0) != (self.plant.conditions.setting[link] > 0):
            self.switches[pump] = (*self.switches.get(pump, ()), (now, speed > 0))
        self.plant.obey(
            Setpoint(pump, "pump", speed, "", 0, "pumps", next(self.seq), now, now + DAY)
        )

    def most_starts_in_a_day(self):
        by_pump = [[time for time, on in each if on] for each in self.switches.values()]
        return max(sum(t <= u < t + DAY for u in times) for times in by_pump for t in times)


def fair_cost(site, plant, tariff):
    """The bill, less the worth at the mean price of the water that is left in the tanks."""
    price = sum(period.price_per_kwh for period in tariff.periods) / len(tariff.periods)
    stored_m3 = [tank.volume_m3(plant.levels_m[tank.node]) for tank in site.network.tanks]
    state = State(site, plant.time, plant.conditions, plant.solution)
    return plant.cost - price * lift_kwh_per_m3(state) @ stored_m3


def main():
    require_cases()
    warm_up()
    site = with_settings(town_site(), pumps=SETTINGS)
    prices = shared("inputs/tariffs/octopus-export.csv")
    tariff = read_tariff(prices, site.settings.tariff, site.timezone)
    alone, planned = (Plant(site, tariff.start, MISMATCH, seed=1) for _ in range(2))
    for plant in alone, planned:
        plant.set_tariff(tariff)
    alone.advance(tariff.start + DAYS * DAY)
    loop = Loop(site, planned, tariff)
    loop.run()
    saved = fair_cost(site, alone, tariff) - fair_cost(site, planned, tariff)
    lowest = min(
        (planned.lowest_levels_m[t.node] - t.min_level_m) / (t.max_level_m - t.min_level_m)
        for t in site.network.tanks
    )
    with Figures() as figures:
        figures.report("cost under the plant's own level controls", alone.cost, tariff.currency)
        figures.report("cost in closed loop", planned.cost, tariff.currency, at_most=alone.cost)
        figures.report(
            "saving, with stored water counted", 100 * saved / alone.cost, "%", at_least=0
        )
        figures.report("lowest level of any tank, of its range", 100 * lowest, "%", at_least=1)
        most_starts = site.settings.pumps.max_starts
        figures.report("most starts in any 24 h", loop.most_starts_in_a_day(), at_most=most_starts)
        figures.report("times planned", len(loop.plans))
        figures.report("times the running plan was kept", sum(plan.kept for plan in loop.plans))


if __name__ == "__main__":
    main()
