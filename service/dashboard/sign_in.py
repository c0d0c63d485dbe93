import re
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from service.access.keys import SESSION_COOKIE, SESSION_SECONDS, Keys
from service.dashboard.pages import page

Next = Annotated[str, Query(alias="next")]

router = APIRouter(include_in_schema=False)


@router.get("/sign-in")
def sign_in_page(request: Request, wanted: Next = "/") -> Response:
    if not request.app.state.keys:
        return RedirectResponse("/", 303)
    return page(request, "sign_in", wanted=wanted, refused=False)


@router.post("/sign-in")
async def sign_in(
    request: Request, key: Annotated[str, Form()] = "", wanted: Next = "/"
) -> Response:
    keys: Keys = request.app.state.keys
    if (session := await keys.session_for(key.strip())) is None:
        return page(request, "sign_in", 401, wanted=wanted, refused=True)
    ours = re.fullmatch(r"(/[A-Za-z0-9][A-Za-z0-9._-]*)+", wanted)  # never another site
    response = RedirectResponse(wanted if ours else "/", 303)
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(SESSION_COOKIE, session, SESSION_SECONDS, secure=secure, httponly=True)
    return response


@router.post("/sign-out")
def sign_out() -> Response:
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(SESSION_COOKIE)
    return response
