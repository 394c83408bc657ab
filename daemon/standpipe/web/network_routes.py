"""Routes for the site, its map and its state."""

import numpy as np
from fastapi import HTTPException, Request, Response, status

from standpipe.model.arrays import Floats
from standpipe.service.context import ServiceContext
from standpipe.web.common import Context, acting, in_thread, reading
from standpipe.web.site_views import (
    NetworkView,
    SiteView,
    has_map,
    network_view,
    places_of,
    site_view,
)
from standpipe.web.state_view import StateView, state_view

_LAYOUT_LIMIT_S = 300.0

reads, acts = reading(), acting()


@reads.get("/site")
async def read_site(context: Context) -> SiteView:
    """Its name, time zone, units, limits, actuators and tanks."""
    return site_view(context.site, context.picture.actuators.values())


@reads.get("/network", response_model=NetworkView)
async def read_network(context: Context, request: Request) -> Response:
    """All that a map shows. It stays the same for as long as the daemon runs."""
    kept, site = request.app.state, context.site
    async with kept.drawing:
        if kept.network is None:
            xy = await _places(context)
            kept.network = (await in_thread(lambda: network_view(site, xy))).body
    return Response(kept.network, media_type="application/json")


@reads.get("/state", response_model=StateView)
async def read_state(context: Context) -> Response:
    """The twin's current estimate."""
    if (step := context.picture.step) is None:
        raise HTTPException(status.HTTP_503_SERVICE_UNAVAILABLE, "The twin is still starting.")
    now, actuators = context.clock.now(), context.picture.actuators.values()
    return await in_thread(lambda: state_view(step, actuators, now))


async def _places(context: ServiceContext) -> Floats:
    network = context.site.network
    if has_map(network) and not np.isnan(network.nodes.xy).any():
        return network.nodes.xy
    return await context.workers.call("layout", _LAYOUT_LIMIT_S, places_of, network)
