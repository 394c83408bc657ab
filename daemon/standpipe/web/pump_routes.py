"""Routes for the pumps."""

from fastapi import Response, status

from standpipe.model.pumps import PumpPlan
from standpipe.service.control.operator import PutInService, TakenOutOfService
from standpipe.service.picture import LevelSample
from standpipe.web.common import Context, Operator, acting, in_thread, reading

reads, acts = reading(), acting()


@reads.get("/plans/pumps")
async def read_pump_plan(context: Context) -> PumpPlan | None:
    return context.picture.pumps.latest


@reads.get("/levels", response_model=list[LevelSample])
async def read_levels(context: Context) -> Response:
    """The twin's tank levels and pump speeds over the last day, every five minutes."""
    return await in_thread(lambda: context.picture.levels)


@acts.put("/out-of-service/{pump:path}", status_code=status.HTTP_204_NO_CONTENT)
async def take_out_of_service(context: Context, who: Operator, pump: str) -> None:
    """Hold a pump off, and plan without it. The guard still checks the stop."""
    await context.act(TakenOutOfService(who, pump))


@acts.delete("/out-of-service/{pump:path}", status_code=status.HTTP_204_NO_CONTENT)
async def put_in_service(context: Context, who: Operator, pump: str) -> None:
    await context.act(PutInService(who, pump))
