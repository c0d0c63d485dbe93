"""XML as a stream of elements. DTDs are refused, and so entities are too."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from plar.files.tables.options import MOST_DEPTH, too_deep, unreadable
from plar.files.tables.table import check_lines

CHUNK_BYTES = 2**16


class Element(NamedTuple):
    """Names come without their namespaces."""

    name: str
    parent: str
    text: str
    attributes: dict[str, str]


def is_xml(head: bytes) -> bool:
    return re.match(rb"<(\?xml|!--|!DOCTYPE|[\w:.-]+(\s+[\w:]+\s*=|>\s*<))", head) is not None


def root_of(head: bytes) -> str:
    found = re.search(rb"<(?:[\w.-]+:)?([A-Za-z_][\w.-]{0,60})", head)
    return found[1].decode() if found else "?"


def elements(text: bytes) -> Iterator[Element]:
    """Each as it ends, so after those within it."""
    check_lines(text, b"<")
    opened: list[tuple[str, dict[str, str]]] = [("", {})]
    pieces: list[str] = []
    ended: list[Element] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(opened) > MOST_DEPTH:
            raise too_deep()
        opened.append((name.rpartition(":")[2], attributes))
        pieces.clear()

    def end(_: str) -> None:
        name, attributes = opened.pop()
        ended.append(Element(name, opened[-1][0], "".join(pieces).strip(), attributes))
        pieces.clear()

    def refuse(*_: object) -> None:
        raise unreadable("The XML has a DOCTYPE, which is not allowed: remove it.")

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text, parser.CharacterDataHandler = True, pieces.append
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = refuse
    text = text.lstrip()
    for at in range(0, len(text), CHUNK_BYTES):
        try:
            parser.Parse(text[at : at + CHUNK_BYTES], at + CHUNK_BYTES >= len(text))
        except expat.ExpatError as error:
            raise unreadable(
                f"The XML is cut short or damaged: export it again. ({error})"
            ) from None
        yield from ended
        ended.clear()
