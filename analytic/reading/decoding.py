"""From a path to text: the one place that unpacks and decodes a user's file."""

from __future__ import annotations

import codecs
import gzip
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from xml.parsers import expat

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.limits import MAX_XML_DEPTH

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w-]{1,30})["']""")


def read_text(path: Path, limit: int) -> tuple[str, tuple[str, ...]]:
    """The text, with plain line ends, and a note if its encoding had to be assumed."""
    text, assumed = _decoded(_read_bytes(path, limit), path)
    if "\0" in text:
        raise InputError(
            f"{path} is not a text file", "save it as plain text; of archives, only gzip is read"
        )
    notes = (f"{path.name} is not UTF-8, so it was read as {assumed}.",) if assumed else ()
    return plain_lines(text), notes


def plain_lines(text: str) -> str:
    """Also without the fence that text copied from Markdown has round it."""
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))
    if fence := re.match(r"```\w*(?=\n)", text):
        return text[fence.end() :].rstrip().removesuffix("```")
    return text


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=file) if packed else file).read(limit + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged gzip file", "fetch or pack it again") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}", "check the path") from None
    if len(data) > limit:
        raise InputError(
            f"{path} {'unpacks to' if packed else 'holds'} more than {limit:,} bytes",
            "check that it is the right file",
        )
    return data


def _decoded(data: bytes, path: Path) -> tuple[str, str]:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), _unmarked_utf16(data))
    try:
        return data.decode(marked or "utf-8"), ""
    except UnicodeError:
        if marked:
            raise InputError(
                f"{path} starts as {marked.upper().removesuffix('-SIG')} but does not keep to it",
                "save it as UTF-8",
            ) from None
    if declared := _DECLARED.match(data):
        with suppress(UnicodeError, LookupError):
            return data.decode(declared[1].decode()), ""
    mixed = data.decode("utf-8", "surrogateescape")
    strays = len(data) - len(mixed.encode("utf-8", "ignore"))
    if len(data) - len(mixed) > 2 * strays:  # a few bytes pasted into a UTF-8 file
        legacy = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return mixed.translate(legacy), "UTF-8 with some bytes of Windows-1252"
    try:
        return data.decode("cp1252"), "Windows-1252"
    except UnicodeError:
        return data.decode("latin-1"), "Latin-1"


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly ASCII text in UTF-16 has a zero in every other byte."""
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) <= max(len(data[:400]) // 4, 4 * min(even, odd)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def is_xml(text: str) -> bool:
    return re.match(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(sbml|graphml|gexf)\b)", text) is not None


def scan_xml(text: str, source: str, visit: Callable[[str, dict[str, str]], None]) -> None:
    """Calls `visit` with each element's name and attributes. Entities are refused unexpanded."""
    parser, depth = expat.ParserCreate("utf-8"), 0
    skipped = text[: len(text) - len(text.lstrip())].count("\n")

    def refuse(cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, Place(source, parser.CurrentLineNumber + skipped))

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_XML_DEPTH:
            raise refuse(f"the XML nests more than {MAX_XML_DEPTH} levels deep", "flatten it")
        visit(name.rpartition(":")[2], attributes)

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    def entity(*_: object) -> None:
        raise refuse("the XML declares an entity", "remove the <!DOCTYPE> and write the text out")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = entity
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}"
        raise refuse(cause, "check that the file is complete") from None
