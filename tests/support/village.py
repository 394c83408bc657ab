"""A small seeded network of two pressure zones, and fire plans for it by brute force."""

import itertools
from datetime import UTC, datetime

import numpy as np

from standpipe.formats.site_file import load_site
from standpipe.hydraulics.normal_day import model_state
from standpipe.hydraulics.snapshot import snapshot_of
from standpipe.model.fire import FireAlarm

NOW = datetime(2026, 1, 5, 9, tzinfo=UTC)
SIDE = 3
BLOCK_M = 100
PRV_SETTING_M = 24


def write_village(folder, seed=1, *, prvs=1, tank=False, pump=False, settings="", more_inp=""):
    """An upper grid U, fed by a long main, and a lower grid L behind PRVs and a boundary valve."""
    random = np.random.default_rng(seed)
    cells = list(itertools.product(range(SIDE), repeat=2))
    junctions, pipes, coordinates = [], [], ["Source -400 0"]
    for zone, ground_m, left_m in (("U", 28, 0), ("L", random.uniform(8, 24), SIDE * BLOCK_M)):
        for row, column in cells:
            name = f"{zone}{row}{column}"
            junctions.append(f"{name} {ground_m + random.uniform(-3, 3)} {random.uniform(0, 1.2)}")
            x, y = random.uniform(-30, 30, 2) + np.array([column, row]) * BLOCK_M
            coordinates.append(f"{name} {left_m + x} {y}")
            for to in ((row + 1, column), (row, column + 1)):
                if to in cells:
                    size = f"{BLOCK_M} {random.choice([60, 80, 100, 150])} 100"
                    pipes.append(f"P{len(pipes)} {name} {zone}{to[0]}{to[1]} {size}")
    pipes.append(f"Main Source U00 {random.uniform(500, 900)} 175 110")
    valves = [f"PRV{row} U{row}2 L{row}0 100 PRV {PRV_SETTING_M}" for row in range(prvs)]
    sections = {
        "JUNCTIONS": junctions,
        "RESERVOIRS": ["Source 58", *["Well 10"] * pump],
        "TANKS": ["Tower 50 3 1 6 8 0"] * tank,
        "PIPES": pipes + ["Riser Tower U20 200 100 100"] * tank,
        "PUMPS": ["Booster Well U11 HEAD Lift"] * pump,
        "CURVES": ["Lift 20 42"] * pump,
        "VALVES": [*valves, "Boundary U22 L20 80 TCV 20"],
        "STATUS": ["Boundary Closed", *["Booster Closed"] * pump],
        "COORDINATES": coordinates + ["Tower 0 300"] * tank + ["Well 100 150"] * pump,
        "OPTIONS": ["Units LPS", "Accuracy 0.0001", "Trials 200"],
    }
    inp = "".join(f"[{name}]\n" + "\n".join(lines) + "\n" for name, lines in sections.items())
    (folder / "village.inp").write_text(inp + more_inp)
    names = [line.split()[0] for line in junctions]
    rows = "".join(f"H{name},{name},{random.uniform(1.5, 3.5):.2f}\n" for name in names)
    (folder / "hydrants.csv").write_text("id,node,coefficient_lps_per_sqrt_m\n" + rows)
    roles = {f"PRV{row}": "prv" for row in range(prvs)} | {"Boundary": "boundary"}
    (folder / "site.toml").write_text(
        '[site]\nname = "village"\nmodel = "village.inp"\n'
        + '[assets]\nhydrants = "hydrants.csv"\n'
        + "".join(f'[[valves]]\nid = "{name}"\nrole = "{role}"\n' for name, role in roles.items())
        + f"[fire]\n{settings}\n"
    )
    return folder / "site.toml"


def village_state(folder, seed=1, **options):
    return model_state(load_site(write_village(folder, seed, **options)), NOW)


def alarm_at(state, node, flow_lps, name="fire", **fields):
    nodes = state.network.nodes
    return FireAlarm(name, NOW, tuple(nodes.xy[nodes.index[node]]), flow_lps, node=node, **fields)


def solve(state, hydrants, moves):
    """EPANET's answer with these hydrants open and these links moved, all by id."""
    site, network = state.site, state.network
    positions = {network.links.index[name]: position for name, position in moves.items()}
    opened = {site.hydrants[h].node: site.hydrants[h].coefficient_lps_per_sqrt_m for h in hydrants}
    conditions = state.conditions.with_positions(network, positions)
    return snapshot_of(network).solve(conditions, site.settings.fire.supply_law, opened)


def judge(state, alarm, hydrants, moves, slack=0.0):
    """The distance and deficit of a plan, or None if it is short of water or breaks a rule."""
    nodes, solution = state.network.nodes, solve(state, hydrants, moves)
    rise_m = (solution.head_m - state.solution.head_m)[nodes.is_junction]  # the day is flat
    is_feasible = (
        solution.converged
        and solution.hydrant_lps.sum() >= alarm.flow_lps - slack
        and rise_m.max() <= 10.001 + slack
        and solution.pressure_m[nodes.is_junction].min() >= -slack
    )
    at = [state.site.hydrants[name].node for name in hydrants]
    distance_m = np.hypot(*(nodes.xy[at] - alarm.xy).T).sum()
    deficit_lps = (state.conditions.demand_lps - solution.supplied_lps).clip(min=0).sum()
    return (distance_m, deficit_lps) if is_feasible else None


def brute_force(state, alarm, step_m):
    """Every feasible plan on a grid of PRV settings, as (distance, deficit, hydrants, moves)."""
    settings_m = np.arange(PRV_SETTING_M - 10, PRV_SETTING_M + 10.01, step_m).tolist()
    levers = {
        valve.id: settings_m if valve.role == "prv" else ["closed", "open"]
        for valve in state.site.remote_valves
    } | {pump: [0.0, 1.0] for pump in state.site.settings.fire.pumps}
    found = []
    for count in range(1, alarm.max_hydrants + 1):
        for hydrants in itertools.combinations(alarm.candidates, count):
            for positions in itertools.product(*levers.values()):
                moves = dict(zip(levers, positions, strict=True))
                if costs := judge(state, alarm, hydrants, moves):
                    found.append((*costs, hydrants, moves))
    return found
