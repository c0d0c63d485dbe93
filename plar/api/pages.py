"""Pages of a list, and refusals."""

from pydantic import BaseModel, Field

from plar.base.errors import Fault


class Page(BaseModel):
    next: str | None = Field(description="The next page; null on the last")


class ProblemDetails(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(description="Stable: programs may branch on it")
    detail: str = Field(description="The cause and the remedy")
    errors: list[Fault] = []
