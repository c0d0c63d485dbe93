from typing import Annotated

from fastapi import APIRouter, Query

from plar.evaluation.accuracy import Accuracy, AccuracyQuery
from service.accuracy import actions
from service.series import store as series_store
from service.web.parameters import SeriesId
from service.web.runtime import Service

router = APIRouter(prefix="/v1/series/{id}", tags=["publications"])


@router.get("/accuracy")
def get_accuracy(
    service: Service, id: SeriesId, query: Annotated[AccuracyQuery, Query()]
) -> Accuracy:
    """Scores of what was published, against what happened."""
    with service.db.read() as connection:
        return actions.accuracy(connection, series_store.get(connection, id), query)
