from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel
from sqlalchemy import select

from service.series.tables import series
from service.web.runtime import Service

router = APIRouter(tags=["operation"])


class Health(BaseModel):
    status: str = "ok"


@router.get("/healthz")
async def health() -> Health:
    """Check that the process is alive. This does not touch the database."""
    return Health()


@router.get("/readyz")
def readiness(service: Service) -> Health:
    """Check that the database answers."""
    with service.db.read() as connection:
        connection.execute(select(series.c.key).limit(1)).all()
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """For Prometheus."""
    return PlainTextResponse(request.app.state.metrics.text())
