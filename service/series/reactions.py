"""What a change to a series sets off in other features. `service.wiring` says what that is."""

from typing import Annotated, Protocol

from fastapi import Depends, Request
from sqlalchemy import Connection

from plar.api.jobs import JobReply
from plar.api.publications import Publication
from service.series.store import Series
from service.web.runtime import Runtime


class Reactions(Protocol):
    """Each runs in the change's transaction, under the series' lock.

    `stale` says that what the last fit rested on has changed.
    """

    def settings_changed(self, connection: Connection, series: Series) -> None: ...

    def loads_changed(self, connection: Connection, before: Series, series: Series) -> None: ...

    def inputs_changed(
        self, connection: Connection, series: Series, stale: bool
    ) -> JobReply | None:
        """After readings or weather forecasts. Gives the refit that they queued or joined."""

    def spans_changed(self, connection: Connection, series: Series) -> None:
        """Exclusions, acceptances or events."""

    def edit_committed(self, service: Runtime, series: Series) -> None:
        """This one alone runs after the transaction."""

    def model_added(self, connection: Connection, series: Series) -> None: ...

    def published(
        self, connection: Connection, series: Series, publication: Publication
    ) -> None: ...


async def _reactions(request: Request) -> Reactions:
    reactions: Reactions = request.app.state.reactions
    return reactions


Wired = Annotated[Reactions, Depends(_reactions)]
