"""Mend quoting so that a row is a line: a stray quote would swallow the rows below it."""

import io
import re
from itertools import islice

MOST_LINES_IN_A_ROW = 100
_OTHER_BYTES = bytes(set(range(256)) - set(b'"\n'))
_QUOTED_CELL = rb'(?<![^,;\t| ])"(?:[^"]|"")*+"(?![^,;\t| ])'
_CELL_OR_STRAY = re.compile(rb'(%s)|"' % _QUOTED_CELL)
_WRAPPED_LINE = re.compile(rb'(?m)^"((?:[^"\n]|"")*+)"$')
_LIKE_A_READING = re.compile(rb"\d[-./]\w{1,3}[-./]\d|\d{8}")


def mend(text: bytes) -> bytes:
    if b'"' not in text:
        return text
    if _every_line_is_one_cell(text):  # as a spreadsheet saves a file that it did not split
        text = _WRAPPED_LINE.sub(rb"\1", text).replace(b'""', b'"')
    if b'="' in text:  # a formula that keeps a spreadsheet from reformatting the cell
        text = re.sub(rb'(?<![^,;\t|\n])="', b'"', text)
    unpaired = text.translate(None, _OTHER_BYTES).replace(b'""', b"")
    return _pair_within_lines(text) if b'"' in unpaired else text


def _every_line_is_one_cell(text: bytes) -> bool:
    return all(_WRAPPED_LINE.match(line) for line in islice(io.BytesIO(text), 200) if line.strip())


def _pair_within_lines(text: bytes) -> bytes:
    """Joined lines leave empty ones behind, so that the rows below keep their numbers."""
    lines = text.split(b"\n")
    for k, line in enumerate(lines):
        if _is_open(line):
            count = _lines_in_row(lines, k)
            joined = b" ".join(lines[k : k + count])
            lines[k : k + count] = [*[b""] * (count - 1), _without_strays(joined)]
    return b"\n".join(lines)


def _lines_in_row(lines: list[bytes], first: int) -> int:
    """1, unless the lines that follow close the first one's quote and are no rows themselves."""
    row = lines[first]
    for count, line in enumerate(lines[first + 1 : first + MOST_LINES_IN_A_ROW], 2):
        if _LIKE_A_READING.search(line):
            break
        row += b" " + line
        if not _is_open(row):
            return count if _without_strays(row) == row else 1
    return 1


def _is_open(line: bytes) -> bool:
    return line.count(b'"') % 2 == 1


def _without_strays(line: bytes) -> bytes:
    return _CELL_OR_STRAY.sub(rb"\1", line)
