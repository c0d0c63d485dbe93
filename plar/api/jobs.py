from typing import Any, Literal

from pydantic import BaseModel, Field

from plar.api.pages import Page
from plar.base.fields import Stamp

State = Literal["queued", "running", "done", "failed"]


class JobReply(BaseModel):
    id: str
    kind: str
    state: State
    progress: float = Field(description="From 0 to 1")
    error: str | None
    result: dict[str, Any] | None
    attempts: int
    created_at: Stamp
    due_at: Stamp | None = Field(description="The earliest time at which a queued job may start")
    ended_at: Stamp | None


class JobPage(Page):
    jobs: list[JobReply]
