"""API keys, and the browser sessions that stand for them."""

import hashlib
import hmac
import time
from collections.abc import Iterable
from enum import IntEnum

from service.base.settings import Settings

SESSION_COOKIE, SESSION_SECONDS = "plar_session", 30 * 86400


class Rights(IntEnum):
    NONE = 0
    READ = 1
    WRITE = 2


class Keys:
    def __init__(self, settings: Settings) -> None:
        self._digests = {_digest(key): Rights.READ for key in settings.read_keys}
        self._digests |= {_digest(key): Rights.WRITE for key in settings.api_keys}

    def __bool__(self) -> bool:
        return bool(self._digests)

    def rights_of_key(self, key: str) -> Rights:
        return self._best(_digest(key), self._digests)

    def rights_of_session(self, session: str) -> Rights:
        expiry, _, signature = session.partition(".")
        if not (
            expiry.isascii() and expiry.isdigit() and len(expiry) < 12 and int(expiry) > time.time()
        ):
            return Rights.NONE
        return self._best(
            signature.encode(), [_signed(each, expiry).encode() for each in self._digests]
        )

    def session_for(self, key: str) -> str:
        """It is signed with the key and does not hold it, so it ends when the key is withdrawn."""
        expiry = str(int(time.time()) + SESSION_SECONDS)
        return f"{expiry}.{_signed(_digest(key), expiry)}"

    def _best(self, given: bytes, expected: Iterable[bytes]) -> Rights:
        """Every key is compared, each in constant time."""
        pairs = zip(expected, self._digests.values(), strict=True)
        matches = [hmac.compare_digest(given, each) * rights for each, rights in pairs]
        return Rights(max(matches, default=0))


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode(errors="replace")).digest()


def _signed(digest: bytes, expiry: str) -> str:
    return hmac.new(digest, expiry.encode(), "sha256").hexdigest()
