"""What the town measures."""

import numpy as np

from standpipe_sim.town.draft import Draft, Junction, TagRow

_METERED_MAINS = ("Rising-main", "Valley-main", "Booster-main", "Tower-main")


def place_instruments(draft: Draft) -> None:
    tags = draft.tags
    tags += [TagRow(f"{tank.id}.level", "level", tank.id, "m") for tank in draft.tanks]
    tags += [TagRow(f"{pump.id}.running", "status", pump.id, "") for pump in draft.pumps]
    tags += [TagRow(f"{main}.flow", "flow", main, "L/s") for main in _METERED_MAINS]
    for valve in draft.valves:
        if valve.role == "prv":
            tags += [
                TagRow(f"{valve.id}.inlet", "pressure", valve.start.id, "m"),
                TagRow(f"{valve.id}.outlet", "pressure", valve.end.id, "m"),
                TagRow(f"{valve.id}.setting", "setting", valve.id, "m"),
            ]
        if valve.role == "boundary":
            tags.append(TagRow(f"{valve.id}.open", "status", valve.id, ""))
        if valve.role in ("prv", "boundary"):
            tags.append(TagRow(f"{valve.id}.flow", "flow", valve.id, "L/s"))
    for zone in ("valley", "hill"):
        customers = [node for node in draft.junctions if node.zone == zone and node.demand_lps]
        for number, node in enumerate(_logger_sites(customers), 1):
            tags.append(TagRow(f"{zone.title()}-{number}.pressure", "pressure", node.id, "m"))


def _logger_sites(customers: list[Junction]) -> list[Junction]:
    """The highest customer, and then each time the one farthest from any logger."""
    xy = np.array([(node.x, node.y) for node in customers])
    chosen = [int(np.argmax([node.elevation_m for node in customers]))]
    distance_m = np.full(len(customers), np.inf)
    while len(chosen) < 0.4 * np.sqrt(len(customers)):
        distance_m = np.minimum(distance_m, np.hypot(*(xy - xy[chosen[-1]]).T))
        chosen.append(int(distance_m.argmax()))
    return [customers[n] for n in chosen]
