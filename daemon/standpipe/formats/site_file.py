"""A site file, or a bare model, with everything that it names."""

import csv
import tomllib
from pathlib import Path

from standpipe.formats.model_file import read_network
from standpipe.model import units
from standpipe.model.network import LinkKind
from standpipe.model.settings import Settings
from standpipe.model.site import NODE_TAG_KINDS, Hydrant, PipeRecord, Site, Tag, Valve


def load_site(path: Path) -> Site:
    raw = {"site": {"name": path.stem, "model": path.name}}
    if path.suffix == ".toml":
        raw = tomllib.loads(path.read_text())
    settings = Settings.model_validate(raw)
    network = read_network(path.parent / settings.site.model)
    nodes, links = network.nodes, network.links

    def rows(name):
        return list(csv.DictReader((path.parent / name).read_text().splitlines())) if name else []

    def tag(row):
        on_node = row["kind"] in NODE_TAG_KINDS
        element = (nodes if on_node else links).index[row["element"]]
        unit = (units.PRESSURE_UNITS | units.FLOW_UNITS | units.POWER_UNITS | units.RATIO_UNITS)[
            row["unit"]
        ]
        default = nodes.elevation_m[element] if on_node else 0
        return Tag(row["tag"], row["kind"], element, unit, float(row.get("elevation_m") or default))

    if settings.valves is None:
        valves = [
            Valve(i, n, i, "prv") for n, i in enumerate(links.ids) if links.kind[n] == LinkKind.PRV
        ]
    else:
        valves = [Valve(v.id, links.index[v.id], v.name or v.id, v.role) for v in settings.valves]
    return Site(
        settings,
        network,
        tuple(valves),
        {
            r["id"]: Hydrant(
                r["id"], nodes.index[r["node"]], float(r["coefficient_lps_per_sqrt_m"])
            )
            for r in rows(settings.assets.hydrants)
        },
        {r["tag"]: tag(r) for r in rows(settings.assets.tags)},
        tuple(
            PipeRecord(
                links.index[r["pipe"]], r["material"], int(float(r["year"])) if r["year"] else None
            )
            for r in rows(settings.assets.pipes)
        ),
    )


def as_site(site: Site | Path | str) -> Site:
    return site if isinstance(site, Site) else load_site(Path(site))
