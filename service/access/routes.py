from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request

from plar.api.desk import CreatedKey, KeyPage, NewKey
from service.access import store
from service.base.errors import Forbidden
from service.web.caller import caller
from service.web.parameters import Paging, RowId
from service.web.runtime import Service


async def _may_manage_keys() -> None:
    if not caller.get().manages_keys:
        detail = (
            "Only a key from PLAR_API_KEYS may manage keys. Set that variable, and send one of "
            "its keys."
        )
        raise Forbidden("admin_key_needed", detail)


router = APIRouter(prefix="/v1/keys", tags=["keys"], dependencies=[Depends(_may_manage_keys)])


@router.post("", status_code=201)
def add_key(service: Service, new: NewKey) -> CreatedKey:
    """Create an API key that is limited to some series."""
    with service.db.write() as connection:
        return store.add(connection, new)


@router.get("")
def list_keys(service: Service, request: Request, page: Annotated[Paging, Query()]) -> KeyPage:
    with service.db.read() as connection:
        found = store.page(connection, page.offset, page.limit + 1)
    return KeyPage(keys=found[: page.limit], next=page.link(request, len(found)))


@router.delete("/{key}", status_code=204)
def delete_key(service: Service, key: RowId) -> None:
    """Revoke an API key. It stops working at once, on every replica."""
    with service.db.write() as connection:
        store.revoke(connection, key)
