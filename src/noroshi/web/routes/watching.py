"""What is happening now: health, warnings in force, their cells, and the stream of events."""

from typing import Annotated

from fastapi import APIRouter, Header, Path, Query, Response

from noroshi.cells.inventory import NR
from noroshi.console.broadcasts import CellReport, cell_report, stop_on_every_node
from noroshi.console.forms import Form
from noroshi.console.journal_views import InForceView
from noroshi.console.status import StatusView
from noroshi.ipc.protocol import GetLabPhones, ResetPeer, SetLabStation, ShownPhones
from noroshi.store.refusals import Missing
from noroshi.web.callers import Node, Operating, Viewing
from noroshi.web.probes import answer_probe
from noroshi.web.problem import Problem
from noroshi.web.routes.forms import LARGEST_ID, Word, file_of
from noroshi.web.streams import EVENT_STREAM, EventStream, console_frames
from noroshi.wording.console import MissingText

router = APIRouter(tags=["now"])


_PROBE_RESPONSES: dict[int | str, dict[str, object]] = {
    200: {"model": StatusView},
    503: {
        "model": StatusView | Problem,
        "description": "It is not so, or the node does not answer.",
    },
}

EventNumber = Annotated[int | None, Query(ge=0, le=LARGEST_ID)]


@router.get("/healthz", responses=_PROBE_RESPONSES)
async def healthz(console: Node) -> Response:
    """200 while the node can warn, whatever the state of the shared store."""
    return await answer_probe(console.health, "/healthz")


@router.get("/readyz", responses=_PROBE_RESPONSES)
async def readyz(console: Node) -> Response:
    return await answer_probe(console.health, "/readyz")


@router.get("/metrics", **file_of("text/plain"))
async def metrics(console: Node) -> Response:
    return await answer_probe(console.health, "/metrics")


@router.get("/api/status")
async def read_status(caller: Viewing) -> StatusView:
    return (await caller.visibility()).status(await caller.console.health.status())


@router.get("/api/in-force")
async def read_in_force(caller: Viewing) -> InForceView:
    return InForceView.of(await caller.console.in_force())


@router.get("/api/cells")
async def read_cells(caller: Viewing, key: Word | None = None) -> CellReport:
    """The cells of the message in force with this key; with no key, every failed cell."""
    return await cell_report(caller, key)


@router.post("/api/broadcasts/{key}/stop", status_code=204)
async def stop_broadcast(key: Word, caller: Operating) -> None:
    """Take any message off the air, an automatic warning included, on every node."""
    await stop_on_every_node(caller, key)


@router.post("/api/peers/{peer}/reset", status_code=202)
async def reset_peer(peer: Word, caller: Operating) -> None:
    """Have an RNC end every broadcast, whoever sent it. What is in force on this node is then sent
    again. The RNC's answer is the event `peer_reset`."""
    await caller.console.engine.ask(ResetPeer(peer))
    await caller.audit("peer.reset", peer)


@router.get("/api/stream", **file_of(EVENT_STREAM))
async def stream(
    caller: Viewing,
    last_event_id: Annotated[int | None, Header(ge=0, le=LARGEST_ID)] = None,
    after: EventNumber = None,
) -> Response:
    """Server-sent events: `hello`, `journal`, `changed`, `heartbeat` and `gap`."""
    last_id = after if last_event_id is None else last_event_id
    return EventStream(caller, lambda: console_frames(caller, last_id))


class StationState(Form):
    failed: bool


@router.get("/api/lab/phones", tags=["lab"])
async def read_lab_phones(
    caller: Viewing,
    municipality: Annotated[list[Word], Query(max_length=50)] = [],  # noqa: B006
) -> ShownPhones:
    """The phones of these municipalities, or else those that rang last."""
    if not caller.console.lab:
        raise Missing(MissingText.NO_SUCH_LAB(name=caller.console.config.node.name))
    return await caller.console.engine.ask(GetLabPhones(municipality or None))


@router.put("/api/lab/stations/{station}", status_code=204, tags=["lab"])
async def set_lab_station(
    station: Annotated[int, Path(ge=0, le=2 * NR)], form: StationState, caller: Operating
) -> None:
    """Fail an emulated base station, or bring it back."""
    if not caller.console.lab:
        raise Missing(MissingText.NO_SUCH_LAB(name=caller.console.config.node.name))
    await caller.console.engine.ask(SetLabStation(station, form.failed))
    await caller.audit("lab.station", str(station), failed=form.failed)
