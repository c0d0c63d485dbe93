"""Pages of a list, and refusals."""

from pydantic import BaseModel, Field

from plar.base.errors import Fault


class Page(BaseModel):
    next: str | None = Field(description="The link to the next page, or null on the last page")


class ProblemDetails(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(description="A stable error code that programs can rely on")
    detail: str = Field(description="What went wrong, and how to put it right")
    errors: list[Fault] = []
