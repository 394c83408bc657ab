"""The state and request behind a decision, stored so that it can be made again."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from standpipe.formats.documents import from_json, to_json
from standpipe.model.instant import Conditions, Solution
from standpipe.model.site import Site
from standpipe.model.state import Outlook, State
from standpipe.service.plans import Request


@dataclass(frozen=True, kw_only=True)
class Heading:
    """All of a basis but its arrays."""

    model: str
    """The fingerprint of the network, as calibrated."""
    calibration: str | None
    request: Request | None
    time: datetime
    measured_at: datetime | None
    trust: float | None
    converged: bool
    outlook: tuple[datetime, int] | None


def pack(state: State, request: Request | None, calibrations: Mapping[str, str]) -> bytes:
    """A ZIP archive of `heading.json` and one `.npy` file for each array."""
    outlook = state.outlook
    heading = Heading(
        model=state.network.fingerprint,
        calibration=calibrations.get(state.network.fingerprint),
        request=request,
        time=state.time,
        measured_at=state.measured_at,
        trust=state.trust,
        converged=state.solution.converged,
        outlook=(outlook.start, outlook.step_s) if outlook else None,
    )
    parts = {"conditions": state.conditions, "solution": state.solution, "outlook": outlook}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_member("heading.json"), to_json(heading))
        for name, part in parts.items():
            for label, array in vars(part).items() if part else ():
                if isinstance(array, np.ndarray):
                    with archive.open(_member(f"{name}/{label}.npy"), "w") as file:
                        np.save(file, array, allow_pickle=False)
    return buffer.getvalue()


def read_heading(packed: bytes) -> Heading:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return from_json(Heading, archive.read("heading.json"))


def read_state(packed: bytes, site: Site) -> State:
    heading = read_heading(packed)
    with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
        conditions, solution, outlook = (
            {name.removeprefix(part): archive[name] for name in archive if name.startswith(part)}
            for part in ("conditions/", "solution/", "outlook/")
        )
    return State(
        site,
        heading.time,
        Conditions(**conditions),
        Solution(converged=heading.converged, **solution),
        heading.measured_at,
        heading.trust,
        heading.outlook and Outlook(start=heading.outlook[0], step_s=heading.outlook[1], **outlook),
    )


def _member(name: str) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(name)  # undated, so that equal states pack to equal bytes
    member.compress_type = zipfile.ZIP_DEFLATED
    return member
