"""Calls to other services, with a limit on the whole call: httpx's own is for each read."""

import asyncio
import time
from email.utils import parsedate_to_datetime
from typing import Any

import httpx


def call(
    method: str, url: httpx.URL | str, seconds: float, read: bool = True, **request: Any
) -> httpx.Response:
    """Redirects are not followed. Without `read`, the reply's body is not waited for."""

    async def send() -> httpx.Response:
        async with (
            asyncio.timeout(seconds),
            httpx.AsyncClient(timeout=None) as client,
            client.stream(method, url, **request) as reply,
        ):
            if read:
                await reply.aread()
            return reply

    try:
        return asyncio.run(send())
    except TimeoutError:
        raise httpx.TimeoutException(f"No whole answer in {seconds:g} seconds.") from None


def retry_after(reply: httpx.Response) -> float | None:
    """In seconds from now. The header holds those, or a date."""
    header = reply.headers.get("retry-after", "").strip()
    if header.isascii() and header.isdigit():
        return float(header)
    try:
        return max(parsedate_to_datetime(header).timestamp() - time.time(), 0)
    except (ValueError, OverflowError):
        return None
