"""API keys, and the browser sessions that stand for them.

A stored key is looked up on every request, so that its revocation holds at once on every replica.
"""

import hashlib
import hmac
import re
import time
from collections.abc import Callable
from typing import Any

from sqlalchemy import Row
from starlette.concurrency import run_in_threadpool

from service.access import store
from service.access.store import digest_of
from service.base.database import Database
from service.base.settings import Settings
from service.web.caller import NOBODY, Caller, Rights

SESSION_COOKIE, SESSION_SECONDS = "plar_session", 30 * 86400
SESSION = re.compile(r"([0-9]{1,11})\.([0-9a-f]{64})(?:\.([0-9a-f]{32}))?")


class Keys:
    def __init__(self, settings: Settings, db: Database) -> None:
        self._db, self._fixed = db, {}
        for variable, keys, rights in (
            ("PLAR_READ_KEYS", settings.read_keys, Rights.READ),
            ("PLAR_API_KEYS", settings.api_keys, Rights.WRITE),
        ):
            for place, key in enumerate(keys, 1):
                name = f"{variable} {place}"
                self._fixed[digest_of(key)] = Caller(rights, name, None, rights == Rights.WRITE)
        # With this in its signature, a session cannot be forged from a copy of the database.
        self._secret = min(self._fixed, default=b"")

    def __bool__(self) -> bool:
        return bool(self._fixed)

    async def caller_of_key(self, key: str) -> Caller:
        digest = digest_of(key)
        if fixed := self._among_the_fixed(lambda each: hmac.compare_digest(digest, each)):
            return fixed
        return _caller_of(
            await self._stored(digest=digest.hex()) if key.startswith(store.PREFIX) else None
        )

    async def caller_of_session(self, session: str) -> Caller:
        if (found := SESSION.fullmatch(session)) is None or int(found[1]) <= time.time():
            return NOBODY
        expiry, signature, key_id = found.groups()

        def signs(digest: bytes) -> bool:
            return hmac.compare_digest(signature, _signed(digest, expiry))

        if key_id is None:
            return self._among_the_fixed(signs) or NOBODY
        row = await self._stored(id=key_id)
        return _caller_of(row if row and signs(self._secret + bytes.fromhex(row.digest)) else None)

    async def session_for(self, key: str) -> str | None:
        """It is signed with the key and does not hold it, so it ends when the key is withdrawn."""
        expiry, digest = str(int(time.time()) + SESSION_SECONDS), digest_of(key)
        if self._among_the_fixed(lambda each: hmac.compare_digest(digest, each)):
            return f"{expiry}.{_signed(digest, expiry)}"
        row = await self._stored(digest=digest.hex())
        return f"{expiry}.{_signed(self._secret + digest, expiry)}.{row.id}" if row else None

    def _among_the_fixed(self, matches: Callable[[bytes], bool]) -> Caller | None:
        """Every key is compared, each in constant time."""
        found = [each for digest, each in self._fixed.items() if matches(digest)]
        return found[0] if found else None

    async def _stored(self, **which: str) -> Row[Any] | None:
        def find() -> Row[Any] | None:
            with self._db.read() as connection:
                return store.find(connection, **which)

        return await run_in_threadpool(find)


def _caller_of(row: Row[Any] | None) -> Caller:
    return Caller(Rights[row.access.upper()], row.name, tuple(row.series)) if row else NOBODY


def _signed(digest: bytes, expiry: str) -> str:
    return hmac.new(digest, expiry.encode(), hashlib.sha256).hexdigest()
