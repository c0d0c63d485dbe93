"""Request bodies that may be JSON, a bare file or a multipart upload."""

import asyncio
import re
import sys
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from fastapi import Request
from starlette.datastructures import UploadFile

from plar.base.errors import Fault, Invalid, TooLarge
from plar.base.fields import MEGABYTE
from plar.base.progress import Progress
from plar.files.tables.options import GZIP_START, PARQUET_START, WORKBOOK_STARTS, FileOptions
from plar.settings.series import SeriesSettings
from service.base.errors import Unavailable
from service.base.process import Interrupted, WorkerProcess

if TYPE_CHECKING:
    from plar.files.reader import File
    from plar.files.weather import WeatherFile

LARGE = MEGABYTE
LARGE_AT_ONCE, LARGE_WAITING = 2, 16
PARSER_MEMORY = 3072 * MEGABYTE
PACKED = (*WORKBOOK_STARTS, PARQUET_START, GZIP_START)
STRUCTURED = re.compile(rb"[\xef\xbb\xbf\xff\xfe\0\s]*([<{\[/]|UN[ABH]|[12]00,)")
Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class Upload:
    content: bytes
    content_type: str

    def is_batch(self, key: str, options: FileOptions) -> bool:
        """Our own JSON, and not a file of someone else's. `curl -d` calls either a form."""
        head = self.content[:1000].lstrip()
        if options.values or options.load_unit:  # the reader of files reads a batch too
            return False
        if re.match(rb'\{[^{\[]*"%s"\s*:' % key.encode(), head):
            return b'"timestamp"' in self.content or not re.search(rb"\[\s*\{\s*\"", head)
        if self.content_type.split(";")[0].strip() != "application/json":
            return False
        # What holds no table of any kind is best told what a batch is.
        return not head.startswith(PACKED) and self.content.count(b",") < 3 and b"[" not in head


def refuse_repeats(request: Request) -> None:
    """Of an option that takes one value, all but the last would be lost."""
    single = FileOptions.model_fields.keys() - {"time_column", "load_column", "where"}
    for name in single.intersection(request.query_params):
        if len(values := set(request.query_params.getlist(name))) > 1:
            detail = f"`{name}` takes one value: give one of {sorted(values)}."
            raise Invalid("invalid_request", detail, [Fault(field=name, detail=detail)])


def only_for_files(options: FileOptions) -> list[str]:
    return [f"`{name}` has no effect on a JSON batch: it is for files." for name in options.given]


class Intake:
    """Keeps large uploads from taking the memory, or the interpreter, that other requests need."""

    def __init__(self) -> None:
        self._slots, self._waiting = asyncio.Semaphore(LARGE_AT_ONCE), 0
        self._parser, self._turn = WorkerProcess(), threading.Lock()

    @asynccontextmanager
    async def receive(self, request: Request) -> AsyncIterator[Upload]:
        if int(request.headers.get("content-length", LARGE)) < LARGE:
            yield await _read(request)
            return
        if self._waiting >= LARGE_AT_ONCE + LARGE_WAITING:
            raise Unavailable("busy", "Too many large uploads are waiting: send this one again.")
        self._waiting += 1
        try:
            async with self._slots:
                yield await _read(request)
        finally:
            self._waiting -= 1

    def parse(self, upload: Upload, work: Callable[[], Parsed], is_json: bool) -> Parsed:
        """Plain text is parsed here, mostly outside the interpreter's lock.

        Large JSON, XML and EDIFACT would hold that lock, and a packed file can ask for any amount
        of memory, so those go to a process of their own.
        """
        slow = is_json or STRUCTURED.match(upload.content[:1000])
        if not (upload.content.startswith(PACKED) or (slow and len(upload.content) > LARGE)):
            return work()
        try:
            with self._turn:
                parsed: Parsed = self._parser(_within_memory, work, lambda _: None)
        except (Interrupted, MemoryError):
            detail = "Reading the file took too much memory: send it in parts, or as CSV."
            raise TooLarge("file_too_large", detail) from None
        return parsed

    def read_file(
        self,
        upload: Upload,
        options: FileOptions,
        settings: SeriesSettings,
        earlier_spacing: int | None = None,
    ) -> "File":
        from plar.files.reader import read  # brings in polars, which is large

        return self.parse(
            upload, partial(read, upload.content, options, settings, earlier_spacing), False
        )

    def read_weather(
        self, upload: Upload, options: FileOptions, settings: SeriesSettings
    ) -> "WeatherFile":
        from plar.files.weather import read_weather

        return self.parse(upload, partial(read_weather, upload.content, options, settings), False)

    def close(self) -> None:
        self._parser.close()


def json_body(schema: str) -> dict[str, Any]:
    """How OpenAPI describes a body that is read by hand."""
    content = {"application/json": {"schema": {"$ref": f"#/components/schemas/{schema}"}}}
    return {"requestBody": {"required": True, "content": content}}


def file_body() -> dict[str, Any]:
    file = {"type": "string", "format": "binary"}
    example = "timestamp,load,temperature\n2014-12-31T23:30:00+11:00,3809.4,17.1\n"
    content = {
        "text/csv": {"schema": {"type": "string"}, "example": example},
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": file}, "required": ["file"]}
        },
    }
    return {"requestBody": {"required": True, "content": content}}


def body_or_file(schema: str) -> dict[str, Any]:
    body = json_body(schema)
    body["requestBody"]["content"] |= file_body()["requestBody"]["content"]
    return body


async def _read(request: Request) -> Upload:
    content_type = request.headers.get("content-type", "")
    if not content_type.startswith("multipart/form-data"):
        return Upload(await request.body(), content_type)
    async with request.form() as form:
        files = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
        if len(files) != 1 or len(form.multi_items()) != 1:
            detail = "Upload one file and nothing else; options go in the query string."
            raise Invalid("one_file", detail)
        return Upload(await files[0].read(), "")


def _within_memory(work: Callable[[], Any], _progress: Progress) -> Any:
    if sys.platform == "linux":
        import resource

        _, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if hard == resource.RLIM_INFINITY or hard > PARSER_MEMORY:
            resource.setrlimit(resource.RLIMIT_DATA, (PARSER_MEMORY, hard))
    return work()
