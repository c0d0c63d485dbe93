from collections.abc import Sequence

import httpx

from plar.base.errors import Invalid


def check_url(text: str, hosts: Sequence[str]) -> httpx.URL:
    """Parsed by the library that will call it, so that the host checked is the host called."""
    try:
        url = httpx.URL(text)
        host, port = url.host, url.port or 80
    except (httpx.InvalidURL, ValueError):
        raise Invalid(
            "invalid_url", "That is no URL: give one such as https://host/path."
        ) from None
    if url.scheme not in ("http", "https") or url.userinfo or not 0 < port < 65536:
        raise Invalid("invalid_url", "Give an http or https URL, without a user or a password.")
    if host not in {each.lower().strip("[]") for each in hosts}:
        detail = f"Webhooks may not call {host!r}: add it to PLAR_WEBHOOK_HOSTS, and restart."
        raise Invalid("host_not_allowed", detail)
    return url


def without_secrets(text: str) -> str:
    url = httpx.URL(text)
    return f"{url.scheme}://{url.netloc.decode()}/..."
