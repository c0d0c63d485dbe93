import asyncio
import time
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from plar.api.jobs import JobPage, JobReply
from service.jobs import store
from service.jobs.store import Job
from service.series import store as series_store
from service.web.caller import caller
from service.web.parameters import Paging, RowId, SeriesId
from service.web.runtime import Runtime, Service

LONGEST_WAIT = 600
Wait = Annotated[
    bool,
    Query(
        description="Wait for the job. The reply is 200 with the finished job, or 202 if it has "
        "not finished after 10 minutes"
    ),
]

ENDED: dict[int | str, dict[str, Any]] = {
    200: {"model": JobReply, "description": "The finished job"}
}

router = APIRouter(prefix="/v1", tags=["jobs"])


@router.get("/jobs/{id}")
def get_job(service: Service, id: RowId) -> JobReply:
    with service.db.read() as connection:
        job = store.get(connection, id)
        if not caller.get().sees(series_store.get(connection, job.series_key).id):
            raise store.no_such_job()
    return job.reply()


@router.get("/series/{id}/jobs")
def list_jobs(
    service: Service, id: SeriesId, request: Request, query: Annotated[Paging, Query()]
) -> JobPage:
    """Newest first."""
    with service.db.read() as connection:
        key = series_store.get(connection, id).key
        found = store.of_series(connection, key, query.offset, query.limit + 1)
    link = query.link(request, len(found))
    return JobPage(jobs=[job.reply() for job in found[: query.limit]], next=link)


async def accepted(service: Runtime, job: Job, wait: bool, response: Response) -> JobReply:
    """The reply to a request that queued a job."""
    service.work_waiting.set()
    reply, deadline = job.reply(), time.monotonic() + LONGEST_WAIT
    while wait and reply.ended_at is None and time.monotonic() < deadline:
        await asyncio.sleep(0.05)
        reply = await run_in_threadpool(get_job, service, job.id)
    response.status_code = 200 if reply.ended_at else 202
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return reply
