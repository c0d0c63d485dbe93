import time
from typing import Annotated

from fastapi import APIRouter, Body

from plar.api.observations import Receipt
from plar.api.samples import Samples
from service.series import store as series_store
from service.series.reactions import Wired
from service.web.parameters import SeriesId
from service.web.runtime import Service

router = APIRouter(prefix="/v1/series/{id}", tags=["observations"])


@router.post("/samples")
def post_samples(
    service: Service,
    reactions: Wired,
    id: SeriesId,
    samples: Annotated[Samples, Body(examples=[{"load": 1240}])],
) -> Receipt:
    """Store one sample from a live meter, or a list of samples.

    The reply counts the steps that they changed.
    """
    from plar.files.samples import logs_of  # brings in polars, which is large
    from service.samples import actions

    with service.db.write() as connection:
        series = series_store.get(connection, id, lock=True)
        series.check_clock()
        sent = logs_of(samples, series.settings, time.time())
        return actions.ingest(connection, series, sent, reactions, service.warm)
