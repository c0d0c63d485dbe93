import time
from email.utils import parsedate_to_datetime

import httpx


def retry_after(reply: httpx.Response) -> float | None:
    """In seconds from now. The header holds those, or a date."""
    header = reply.headers.get("retry-after", "").strip()
    if header.isascii() and header.isdigit():
        return float(header)
    try:
        return max(parsedate_to_datetime(header).timestamp() - time.time(), 0)
    except (ValueError, OverflowError):
        return None
