"""What one running service holds, and how a route gets it."""

import threading
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

from fastapi import Depends, Request

from plar.models.fitted import FittedModel
from service.base.caches import Cache
from service.base.database import Database
from service.base.settings import Settings
from service.web.reply_cache import Remembered
from service.web.uploads import Intake


@dataclass(frozen=True)
class Runtime:
    settings: Settings
    db: Database
    models: Cache[FittedModel]
    warm: Cache[Any]  # what is kept of each series between its requests
    replies: Cache[Remembered]
    intake: Intake = field(default_factory=Intake)
    work_waiting: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def of(cls, settings: Settings) -> Self:
        size = settings.cache_mb * 2**20
        db, models = Database(settings.database_url), Cache[FittedModel](size * 7 // 8)
        return cls(settings, db, models, models.beside("warm"), Cache(size // 8))


async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


Service = Annotated[Runtime, Depends(_runtime)]
