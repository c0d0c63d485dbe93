"""From bytes in any common encoding to UTF-8.

Guessers misread short Western files, so words that we know come first, and a guesser is only asked
about text that is not in Latin letters.
"""

import codecs
import re

from plar.files.tables import vocabulary as says
from plar.files.tables.options import FileOptions, ambiguous

LATIN = ("cp1252", "cp1250", "cp1254")
OTHER_SCRIPTS = (
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "euc_jp",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
)
MEANINGS = (says.LOAD, says.TEMPERATURE, says.TIME, says.NOT_THE_LOAD, says.OTHER_WEATHER)
SAMPLE_BYTES, SAMPLE_LINES = 2**16, 40


def as_utf8(content: bytes, options: FileOptions) -> tuple[bytes, str]:
    """Also gives the encoding that it was in."""
    if options.encoding:
        return _as_given(content, options.encoding), options.encoding
    if (encoding := _wide_encoding(content[:200])) is None:
        try:
            content.isascii() or content.decode()
            return content.removeprefix(codecs.BOM_UTF8), "utf-8"
        except UnicodeDecodeError:
            content = content.removeprefix(codecs.BOM_UTF8)
            encoding = _code_page(content, options)
    return content.decode(encoding, errors="replace").encode(), encoding


def _as_given(content: bytes, encoding: str) -> bytes:
    try:
        name = codecs.lookup(encoding).name
        # Python also counts escapes and domain names among its encodings.
        if re.search("escape|idna|punycode|undefined", name):
            raise LookupError(name)
        wider = {"shift_jis": "cp932", "gb2312": "gb18030", "euc_kr": "cp949"}.get(name, name)
        return content.decode(wider).encode().removeprefix(codecs.BOM_UTF8)
    except UnicodeError:
        cause = f"The file is not encoded in {encoding}"
    except (LookupError, ValueError):
        cause = f"{encoding!r} is not a known encoding"
    choices = ["utf-8", "utf-16", *LATIN, *OTHER_SCRIPTS]
    raise ambiguous(
        "encoding",
        f"{cause}. Set `encoding` to the file's encoding, such as one of {choices}.",
        choices,
    )


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _code_page(content: bytes, options: FileOptions) -> str:
    lines = [line[:2000] for line in content[:SAMPLE_BYTES].splitlines()[:-1] or [content[:2000]]]
    sample = b"\n".join([line for line in lines if not line.isascii()][:SAMPLE_LINES])
    named = [*options.load_column, *options.time_column, options.temperature_column or ""]
    named += [part for condition in options.where for part in condition.split(":")]

    def merit(encoding: str) -> tuple[int, int]:
        text = sample.decode(encoding, errors="replace")
        cells = {cell for cell in re.split(r"[,;\t|\n]", text) if not cell.isascii()}
        known = sum(any(cell in meaning for meaning in MEANINGS) for cell in cells)
        return sum(name in text for name in named if not name.isascii()), known - text.count(
            "\ufffd"
        )

    best = max((*LATIN, *OTHER_SCRIPTS), key=merit)
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if max(merit(best)) > 0 or 2 * in_runs < len(re.findall(rb"[\x80-\xff]", sample)):
        return best if max(merit(best)) > 0 else LATIN[0]
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    guess = from_bytes(sample, cp_isolation=list(OTHER_SCRIPTS)).best()
    return guess.encoding if guess else LATIN[0]
