"""What one running service holds, and how a route gets it."""

import threading
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from service.database import Database
from service.settings import Settings
from service.uploads import Intake


@dataclass(frozen=True)
class Runtime:
    settings: Settings
    db: Database
    intake: Intake = field(default_factory=Intake)
    work_waiting: threading.Event = field(default_factory=threading.Event)


async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


Service = Annotated[Runtime, Depends(_runtime)]
