"""The hydrants, valves and tags that a model suggests."""

import re

import numpy as np

from standpipe.audit.first_day import FirstDay
from standpipe.audit.tag_matches import TagMatcher, TagRow
from standpipe.formats.assets.mains import is_main
from standpipe.formats.model_lines import model_lines
from standpipe.model.graph import reaches_source
from standpipe.model.network import LinkKind, Network
from standpipe.model.settings.site import ValveSettings
from standpipe.model.site import TagKind

_HYDRANT_ID = re.compile(r"(hy|hyd|fh)[-_.]?\d|.*hydrant", re.IGNORECASE)
_THROTTLING_M = 3.0  # an assumption: a TCV that always takes this much head may be a PRV


def marked_hydrants(network: Network) -> list[str]:
    """The junctions whose id, description or tag says that they are hydrants."""
    marked = {
        line.words[0]
        for line in model_lines(network.inp, "[JUNCTIONS]")
        if _HYDRANT_ID.match(line.words[0]) or "hydrant" in line.comment.lower()
    }
    for line in model_lines(network.inp, "[TAGS]"):
        if line.words[0].upper() == "NODE" and "hydrant" in " ".join(line.words[2:]).lower():
            marked.add(line.words[1])
    nodes = network.nodes
    return [name for n, name in enumerate(nodes.ids) if name in marked and nodes.is_junction[n]]


def junctions_on_mains(network: Network, day: FirstDay) -> list[str]:
    nodes, links, mains = network.nodes, network.links, is_main(network)
    ends = np.union1d(links.start[mains], links.end[mains])
    usable = nodes.is_junction & reaches_source(network, day.ever_open)
    return [nodes.ids[node] for node in ends[usable[ends]]]


def proposed_valves(network: Network, day: FirstDay) -> list[ValveSettings]:
    """PRVs, and the valves and pipes that stay shut all day."""
    links = network.links
    is_prv = links.kind == LinkKind.PRV
    is_shut = ~day.ever_open & np.isin(links.kind, (LinkKind.PIPE, LinkKind.TCV))
    return [
        *(ValveSettings(id=links.ids[link], role="prv") for link in np.flatnonzero(is_prv)),
        *(ValveSettings(id=links.ids[link], role="manual") for link in np.flatnonzero(is_shut)),
    ]


def throttling_tcvs(network: Network, day: FirstDay) -> list[str]:
    links = network.links
    drop_m = (day.head_m[:, links.start] - day.head_m[:, links.end]).min(axis=0)
    chosen = (links.kind == LinkKind.TCV) & day.ever_open & (drop_m > _THROTTLING_M)
    return [links.ids[link] for link in np.flatnonzero(chosen)]


def usual_tags(network: Network, matcher: TagMatcher) -> list[TagRow]:
    """What most SCADA systems have: levels, pump states, and each PRV's outlet and flow."""
    nodes, links = network.nodes, network.links
    wanted: list[tuple[str, TagKind, str]] = []
    for tank in (nodes.ids[tank.node] for tank in network.tanks):
        wanted.append((f"{tank}.level", "level", tank))
    for pump in (links.ids[pump.link] for pump in network.pumps):
        wanted.append((f"{pump}.running", "status", pump))
    for link in np.flatnonzero(links.kind == LinkKind.PRV):
        wanted.append((f"{links.ids[link]}.outlet", "pressure", nodes.ids[links.end[link]]))
        wanted.append((f"{links.ids[link]}.flow", "flow", links.ids[link]))
    return [row for entry in wanted if (row := matcher.row(*entry))]
