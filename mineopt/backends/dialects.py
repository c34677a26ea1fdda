"""Translating other programs' LP and MPS files into what HiGHS reads, line for line."""

import re
from collections.abc import Iterable

ONE = b"mineopt#one"
"""A variable that stands for 1, in place of a constant on the left of a row."""
GUROBI = b"LP format - for model browsing"
_START = rb"[A-Za-z_\x80-\xff]"
_PART = rb"[^\s\[\]:+\-*^<>=\\]"
_ODD_NAME = re.compile(
    rb"(?<![^\s:+\-<>=])(?=%s%s*[\[/\x80-\xff]|[\x80-\xff])(?:%s|\[\S*?\]+)+"
    % (_START, _PART, _PART)
)
_GUROBI_NAME = re.compile(rb"(?<!\S)(?=%s[\w(),.]*[^\w(),.\s:]|[\x80-\xff])\S*[^\s:]" % _START)
"""Matches an odd name in Gurobi's LP files, which put spaces between all words."""
_NOT_IN_NAMES = re.compile(rb"[\[\]:+\-*^<>=/~\x80-\xff]")
_SENSE = re.compile(rb"(?im)^OBJSEN[SC]E\s+(MAX|MIN)\w*")
_SENSE_IN_A_COMMENT = re.compile(rb"(?im)^\*\s*SENSE\s*:\s*(MAX|MIN)")


def readable_lp(text: bytes) -> bytes:
    """Return LP text with names that HiGHS takes, and with lazy rows among the others."""
    if b"[" in text or b"/" in text or not text.isascii() or GUROBI in text[:1000]:
        names = _GUROBI_NAME if GUROBI in text[:1000] else _ODD_NAME
        text = names.sub(lambda name: _NOT_IN_NAMES.sub(_coded, name[0]), text)
    text = re.sub(rb"\n(?i:lazy constraints|user cuts)\b[ \d]*", b"\n", text)
    if b" Free" in text:  # by which CBC means no lower bound, where it has just given an upper one
        text = re.sub(rb"\n(\S+)( <= \S+\s*?\n) \1 Free", rb"\n-inf <= \1\2", text)
    return text


def with_constants_as_terms(text: bytes, places: Iterable[tuple[int, int]]) -> bytes:
    """Put the variable `ONE` after the number at each line and column, both counted from 1."""
    lines = text.split(b"\n")
    for line, column in sorted(places, reverse=True):
        head, rest = lines[line - 1][: column - 1], lines[line - 1][column - 1 :]
        number = rb"^[\s+-]*[\d.]+([eE][+-]?\d+)?"
        lines[line - 1] = head + re.sub(number, rb"\g<0> " + ONE + b" ", rest)
    return b"\n".join(lines)


def original_names(text: str) -> str:
    """Undo what `readable_lp` did to the names in a text."""
    coded = re.sub(rb"~([0-9A-F]{2})", lambda code: bytes([int(code[1], 16)]), text.encode())
    return coded.decode(errors="replace")


def mps_sense(text: bytes) -> tuple[bytes, bool]:
    """Cut out the OBJSENSE, and tell whether that, or else PuLP's comment, says to maximise."""
    head = text[: rows.start() if (rows := re.search(rb"(?im)^ROWS", text)) else 0]
    sense = _SENSE.search(head) or _SENSE_IN_A_COMMENT.search(head)
    if sense and sense.re is _SENSE:
        text = head[: sense.start()] + b"*\n" * sense[0].count(b"\n") + b"*" + text[sense.end() :]
    return text, sense is not None and sense[1].upper() == b"MAX"


def _coded(character: re.Match[bytes]) -> bytes:
    return b"~%02X" % character[0][0]
