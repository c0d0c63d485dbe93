"""Many models as one file: a zip of each one's own bytes, with a list of their ids."""

import io
import json
import zipfile
from collections.abc import Hashable, Mapping
from typing import Any

from plar.base import errors as problems
from plar.base.errors import Conflict, Fault, Invalid, Problem
from plar.models import codec
from plar.models.fitted import FittedModel

FORMAT, START, CONTENTS = 1, b"PK\x03\x04", "contents.json"
KINDS = {each.__name__: each for each in (Invalid, Conflict, problems.TooLarge)}


def encode(
    models: Mapping[Hashable, FittedModel], errors: Mapping[Hashable, Problem], id_column: str
) -> bytes:
    if odd := [each for each in (*models, *errors) if not isinstance(each, str | int | float)]:
        raise Invalid("invalid_frame", f"The id {odd[0]!r} cannot be saved: use text or numbers.")
    failed = [
        [series, type(each).__name__, each.code, each.detail, [f.model_dump() for f in each.errors]]
        for series, each in errors.items()
    ]
    contents = {"format": FORMAT, "id_column": id_column, "ids": list(models), "errors": failed}
    with zipfile.ZipFile(written := io.BytesIO(), "w") as archive:
        archive.writestr(CONTENTS, json.dumps(contents))
        for k, model in enumerate(models.values()):  # by number, as an id may be any text
            archive.writestr(f"{k}.plar", codec.encode(model))
    return written.getvalue()


def decode(stored: bytes) -> tuple[dict[Hashable, bytes], dict[Hashable, Problem], str]:
    """Each model's bytes, the errors and the id column. Anything else is a ValueError."""
    try:
        with zipfile.ZipFile(io.BytesIO(stored)) as archive:
            members = archive.infolist()
            # Nothing is compressed twice, so a file cannot unpack to more than its size.
            if any(each.compress_type or each.flag_bits & 1 for each in members) or (
                sum(each.file_size for each in members) > len(stored)
            ):
                raise ValueError("The archive was not written by `save`.")
            contents: dict[str, Any] = json.loads(archive.read(CONTENTS))
            if contents["format"] > FORMAT:
                raise Conflict(
                    "newer_model",
                    "A newer release saved these models. Upgrade plar-forecast, or refit them.",
                )
            models = {series: archive.read(f"{k}.plar") for k, series in enumerate(contents["ids"])}
    except (zipfile.BadZipFile, EOFError, NotImplementedError) as error:
        raise ValueError("The archive is damaged.") from error
    errors = {
        series: KINDS.get(kind, Problem)(code, detail, [Fault(**each) for each in faults])
        for series, kind, code, detail, faults in contents["errors"]
    }
    return models, errors, str(contents["id_column"])
