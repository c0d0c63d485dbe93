"""The errors that only a service has, and the status of each error."""

from http import HTTPStatus

from plar.api.pages import ProblemDetails
from plar.base.errors import Conflict, Invalid, Problem, TooLarge


class Unauthorized(Problem): ...


class Forbidden(Problem): ...


class NotFound(Problem): ...


class QueueFull(Problem): ...


class Unavailable(Problem): ...


class Unrouted(Problem):
    """Refused by the framework, with a status of its choosing."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(HTTPStatus(status).phrase.lower().replace(" ", "_"), detail)
        self.status = status


STATUSES = {
    Unauthorized: 401,
    Forbidden: 403,
    NotFound: 404,
    Conflict: 409,
    TooLarge: 413,
    Invalid: 422,
    QueueFull: 429,
    Unavailable: 503,
}


def details_of(problem: Problem) -> ProblemDetails:
    """As RFC 9457 has it."""
    status = next((status for kind, status in STATUSES.items() if isinstance(problem, kind)), 500)
    status = problem.status if isinstance(problem, Unrouted) else status
    return ProblemDetails(
        title=HTTPStatus(status).phrase,
        status=status,
        code=problem.code,
        detail=problem.detail,
        errors=problem.errors,
    )
