"""Raw JSON requests to the API server, each with a timeout. No write is sent without the Lease."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import contextmanager

import aiohttp

from shorthop.cluster import kinds
from shorthop.model import Json

MERGE_PATCH = "application/merge-patch+json"
STRATEGIC_PATCH = "application/strategic-merge-patch+json"
JSON_PATCH = "application/json-patch+json"
FIELD_MANAGER = "shorthop"

WATCH_S = 15
"""The server ends each watch after this long, so one that lasts longer has gone silent."""
WATCH_SLACK_S = 5

_CONNECT_S = 5
_PAGE_SIZE = 1000
_CONCURRENT_WRITES = 32


class ApiError(Exception):
    """A failed request. Status 0 means that there was no answer, so it may have had its effect."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(f"{status}: {message}" if status else message)
        self.status = status
        self.message = message

    @property
    def is_refusal(self) -> bool:
        """Whether the request itself is at fault, so that trying again soon is pointless."""
        return self.status in (400, 403, 413, 422)


@contextmanager
def _network_errors() -> Iterator[None]:
    try:
        yield
    except (aiohttp.ClientError, OSError, json.JSONDecodeError) as error:
        raise ApiError(0, str(error) or type(error).__name__) from None


async def _raise_for_status(response: aiohttp.ClientResponse) -> None:
    if response.status >= 300:
        text = await response.text(errors="replace")
        try:
            status = json.loads(text)
            causes = (status.get("details") or {}).get("causes") or ()
            budgets = [c["message"] for c in causes if c.get("reason") == "DisruptionBudget"]
            text = " ".join([status["message"], *budgets])
        except (ValueError, LookupError, AttributeError):
            pass
        raise ApiError(response.status, text[:1000])


class Api:
    """The operator's client."""

    def __init__(self, session: aiohttp.ClientSession, server: str, writes_per_s: float) -> None:
        self._session = session
        self._server = server
        self._interval_s = 1 / writes_per_s
        self._next_write = 0.0
        self._slots = asyncio.Semaphore(_CONCURRENT_WRITES)
        self.may_write: Callable[[], bool] = lambda: False
        self.writes = 0

    async def request(
        self,
        method: str,
        path: str,
        body: object = None,
        *,
        params: Mapping[str, str] | None = None,
        content_type: str = "application/json",
        timeout_s: float = 15,
    ) -> Json:
        """Send at once, with or without the Lease. Only reads and the Lease itself may use this."""
        with _network_errors():
            async with self._session.request(
                method,
                self._server + path,
                params=params,
                data=None if body is None else json.dumps(body),
                headers={"Content-Type": content_type},
                timeout=aiohttp.ClientTimeout(total=timeout_s, connect=_CONNECT_S),
            ) as response:
                await _raise_for_status(response)
                answer: Json = json.loads(await response.read())
                return answer

    async def write(
        self,
        method: str,
        path: str,
        body: object = None,
        *,
        params: Mapping[str, str] | None = None,
        content_type: str = "application/json",
    ) -> Json:
        """Send within the rate limit, which allows a burst of one second's worth."""
        async with self._slots:
            now = time.monotonic()
            turn = self._next_write = max(self._next_write, now - 1) + self._interval_s
            if turn > now:
                await asyncio.sleep(turn - now)
            if not self.may_write():
                raise ApiError(0, "this replica does not hold the Lease")
            self.writes += 1
            if method != "DELETE":
                params = {"fieldManager": FIELD_MANAGER, **(params or {})}
            return await self.request(method, path, body, params=params, content_type=content_type)

    async def pages(self, kind: str, selector: Mapping[str, str]) -> AsyncIterator[Json]:
        """A consistent list of a kind, a page at a time."""
        params = {**selector, "limit": str(_PAGE_SIZE)}
        while True:
            page = await self.request("GET", kinds.path(kind), params=params, timeout_s=60)
            yield page
            if not (token := page["metadata"].get("continue")):
                return
            params["continue"] = token

    async def watch(
        self, kind: str, selector: Mapping[str, str], version: str, opened: Callable[[], None]
    ) -> AsyncIterator[Json]:
        """The events after a resourceVersion, until the server ends the stream."""
        params = {
            **selector,
            "watch": "true",
            "allowWatchBookmarks": "true",
            "resourceVersion": version,
            "timeoutSeconds": str(WATCH_S),
        }
        timeout = aiohttp.ClientTimeout(total=WATCH_S + WATCH_SLACK_S, connect=_CONNECT_S)
        url = self._server + kinds.path(kind)
        with _network_errors():
            async with self._session.get(url, params=params, timeout=timeout) as response:
                await _raise_for_status(response)
                opened()
                rest = b""
                async for chunk in response.content.iter_any():
                    *lines, rest = (rest + chunk).split(b"\n")
                    for event in map(json.loads, lines):
                        if event["type"] == "ERROR":
                            raise ApiError(event["object"]["code"], event["object"]["message"])
                        yield event
                    await asyncio.sleep(0)
