"""Calls to other services, with a limit on the whole call: httpx's own is for each read."""

import asyncio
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
        raise httpx.TimeoutException(
            f"No complete answer arrived in {seconds:g} seconds."
        ) from None
