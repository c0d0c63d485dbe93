from fastapi import APIRouter, Response
from starlette.concurrency import run_in_threadpool

from plar.api.jobs import JobReply
from plar.evaluation import backtest
from plar.evaluation.schemas import BacktestRequest
from service.base.errors import QueueFull
from service.jobs import store as jobs
from service.jobs.routes import ENDED, Wait, accepted
from service.series import store as series_store
from service.web.parameters import SeriesId
from service.web.runtime import Service

MOST_OF_SERIES, MOST_IN_ALL = 5, 100

router = APIRouter(prefix="/v1/series/{id}", tags=["backtests"])


@router.post("/backtests", status_code=202, responses=ENDED)
async def start_backtest(
    service: Service, id: SeriesId, request: BacktestRequest, response: Response, wait: Wait = False
) -> JobReply:
    """Start a job that replays the stored readings as a backtest.

    The job's `result` holds the scores.
    """

    def queue() -> jobs.Job:
        with service.db.write() as connection:
            series = series_store.get(connection, id, lock=True)
            backtest.check(series, request)
            ours = len(jobs.unfinished(connection, series.key, "backtest"))
            if (
                ours >= MOST_OF_SERIES
                or jobs.count_unfinished(connection, "backtest") >= MOST_IN_ALL
            ):
                limits = (
                    f"{MOST_OF_SERIES} backtests may be waiting for one series, and {MOST_IN_ALL} "
                    "in all"
                )
                raise QueueFull("queue_full", f"Only {limits}. Wait for one to finish first.")
            arguments = request.model_dump(mode="json", by_alias=True)
            return jobs.add(connection, series.key, "backtest", arguments)

    return await accepted(service, await run_in_threadpool(queue), wait, response)
