"""DMDATA's HTTP API: tickets, contracts, the list of telegrams, and their downloads."""

import base64
from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import NamedTuple

import aiohttp
import orjson
from yarl import URL

from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.limits import MAX_DMDATA_MESSAGE_BYTES
from noroshi.feeds.web_feed import LinkError, link_error, read_body, retry_after_s
from noroshi.reports.jma.xml import read_time
from noroshi.reports.limits import MAX_TELEGRAM_BYTES
from noroshi.wording.feeds import DmdataText
from noroshi.wording.text import CodedText

# What reading JSON of the wrong shape raises.
MISSHAPEN = (ValueError, LookupError, TypeError, AttributeError)

# HTTP statuses of the API, and codes of the WebSocket.
_MEANINGS = {
    400: DmdataText.REQUEST_REFUSED(),
    401: DmdataText.KEY_REFUSED(),
    402: DmdataText.NO_CONTRACT(),
    403: DmdataText.KEY_NOT_PERMITTED(),
    409: DmdataText.CONNECTIONS_IN_USE(),
    429: DmdataText.TOO_MANY_REQUESTS(),
    4400: DmdataText.PARAMETER_MISSING(),
    4404: DmdataText.TICKET_REFUSED(),
    4409: DmdataText.CONNECTIONS_IN_USE(),
    4503: DmdataText.RESTARTING(),
    4640: DmdataText.PONG_MISMATCH(),
    4807: DmdataText.CONTRACT_ENDED(),
    4808: DmdataText.CLOSED_BY_USER(),
    4891: DmdataText.PONG_LATE(),
}
_API_FAILED = DmdataText.API_FAILED()
_LONGEST_PAGE = "100"


class SocketTicket(NamedTuple):
    url: URL  # good for one attempt
    socket_id: int | None
    granted: frozenset[str] | None  # classifications, where the answer names them


class ListedTelegram(NamedTuple):
    id: str
    kind: str
    test: bool
    received: float | None  # Unix seconds, by DMDATA's clock
    url: str


class ListPage(NamedTuple):
    telegrams: list[ListedTelegram]
    misshapen: int  # items that could not be read
    answered: float | None  # Unix seconds, by DMDATA's clock
    older: str | None  # the token of the next page


class DmdataApi:
    """Every failure is a LinkError."""

    def __init__(self, settings: DmdataSettings, session: aiohttp.ClientSession, key: str) -> None:
        self._settings, self._session = settings, session
        self._root = URL(settings.url.rstrip("/") + "/")
        self._headers = {"Authorization": f"Basic {base64.b64encode(f'{key}:'.encode()).decode()}"}
        self._tests = "including" if settings.tests else "no"

    async def ticket(self) -> SocketTicket:
        settings = self._settings
        request = {
            "classifications": settings.classifications,
            **({"types": settings.types} if settings.types else {}),
            "test": self._tests,
            "appName": settings.app_name,
            "formatMode": "raw",
        }
        body = await self._call("POST", self._root / "socket", request)
        try:
            answer = orjson.loads(body)
            url, number = URL(answer["websocket"]["url"]), str(answer["websocket"].get("id"))
            socket_id = int(number) if number.isdecimal() and len(number) < 19 else None
            url = url.with_host(settings.server) if settings.server else url
        except MISSHAPEN:
            raise LinkError(DmdataText.NO_TICKET()) from None
        if url.scheme != "wss" and self._root.scheme == "https":
            raise LinkError(DmdataText.SOCKET_WITHOUT_TLS())
        return SocketTicket(url, socket_id, classifications_in(answer))

    async def close_socket(self, socket_id: int) -> None:
        try:
            await self._call("DELETE", self._root / "socket" / str(socket_id))
        except LinkError as error:
            if error.code != 404:  # it has closed already
                raise

    async def contracted(self) -> frozenset[str]:
        """The classifications that have a valid plan."""
        body = await self._call("GET", self._root / "contract")
        try:
            if plans := orjson.loads(body)["items"]:
                return frozenset(plan.get("classification") for plan in plans if plan["isValid"])
        except MISSHAPEN:
            pass
        raise LinkError(DmdataText.NO_PLANS())

    async def list_page(self, kinds: Sequence[str], token: str | None) -> ListPage:
        # A token holds no filters, so they are repeated with it.
        query = {"type": ",".join(kinds), "test": self._tests, "limit": _LONGEST_PAGE}
        if token:
            query["cursorToken"] = token
        body = await self._call("GET", (self._root / "telegram").with_query(query))
        try:
            answer = orjson.loads(body)
            if answer.get("status") != "error" and isinstance(items := answer["items"], list):
                telegrams = [each for each in map(_listed, items) if each]
                older = str(answer.get("nextToken") or "") or None
                answered = _seconds(answer.get("responseTime"))
                return ListPage(telegrams, len(items) - len(telegrams), answered, older)
        except MISSHAPEN:
            pass
        raise LinkError(DmdataText.NOT_A_LIST())

    def download_url(self, link: str) -> URL:
        """The key goes with a download, so only to the API's own host or to a name under it."""
        root = self._root
        try:
            url = root.join(URL(link))
            if (
                f".{url.host}".endswith(f".{root.host}")
                and url.scheme in (root.scheme, "https")
                and url.user is url.password is None
            ):
                return url
        except ValueError:
            pass
        raise LinkError(DmdataText.FOREIGN_ADDRESS(scheme=root.scheme, host=root.host))

    async def download(self, url: URL) -> bytes:
        return await self._call("GET", url, limit=MAX_TELEGRAM_BYTES)

    async def _call(
        self, method: str, url: URL, request: object = None, limit: int = MAX_DMDATA_MESSAGE_BYTES
    ) -> bytes:
        try:
            async with self._session.request(
                method, url, json=request, headers=self._headers, allow_redirects=False
            ) as response:
                if response.status >= 300:
                    raise refusal(response.status, wait_s=retry_after_s(response))
                return await read_body(response, limit)
        except (aiohttp.ClientError, OSError) as error:
            raise link_error(error) from None


def refusal(code: int, otherwise: CodedText = _API_FAILED, wait_s: float = 0.0) -> LinkError:
    return LinkError(
        DmdataText.WITH_CODE(cause=_MEANINGS.get(code, otherwise), number=code),
        code=code,
        wait_s=wait_s,
    )


def classifications_in(message: Mapping[str, object]) -> frozenset[str] | None:
    named = message.get("classifications")
    return frozenset(map(str, named)) if isinstance(named, list) else None


def _listed(item: object) -> ListedTelegram | None:
    match item:
        case {"id": str(identifier), "url": str(url), "head": {"type": str(kind), **head}, **rest}:
            received = _seconds(rest.get("receivedTime")) or _seconds(head.get("time"))
            return ListedTelegram(identifier, kind, bool(head.get("test")), received, url)
    return None


def _seconds(text: object) -> float | None:
    time = read_time(text, UTC) if isinstance(text, str) else None
    return time.timestamp() if time else None
