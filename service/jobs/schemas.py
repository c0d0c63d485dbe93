from typing import Any, Literal

from pydantic import BaseModel, Field

from service.schemas import Cursor, Limit, Page, Stamp, Strict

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
    ended_at: Stamp | None


class JobQuery(Strict):
    limit: Limit = 100
    offset: Cursor = 0


class JobPage(Page):
    jobs: list[JobReply]
