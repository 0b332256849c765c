"""Cuts the XML of a workbook's parts into rows, cells and texts.

A tree of every cell takes most of the time of reading a large sheet. So the markup is cut at its tags, and
only a cell that is not like an earlier one, nor of the plainest form, goes to the XML parser. Since that sees
one element at a time, a document type with its entities has no effect.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

_ROOT = re.compile(rb"<(\w+:)(?:worksheet|sst)\b")
_ROW = re.compile(rb"<row\b([^<>]*)>")
_ROW_NUMBER = re.compile(rb"""\sr\s*=\s*["']([0-9]+)""")
_CELL = re.compile(rb'<c\b(?: r="([A-Z]+)[0-9]+")?')
_PLAIN_CELL = re.compile(
    rb'(?: s="([0-9]+)")?(?: t="(\w+)")?>(?:<v>([^<&\r]*)</v>|<is><t>([^<&\r]*)</t></is>)</c>'
)
_PLAIN_TEXT = re.compile(rb'><t(?: xml:space="preserve")?>([^<&\r]*)</t></si>')
_MERGED = re.compile(rb"""<mergeCell\s+ref\s*=\s*["']([A-Z0-9:]+)["']""")


class StoredCell(NamedTuple):
    """A cell as the XML has it, before its type and style give the text a meaning."""

    raw: str | None
    kind: str | None
    style: str | None
    has_formula: bool = False
    letters: str = ""  # Of its column, where they were not cut off with its tag.


def blocks(pieces: Iterable[bytes], root: bytes, tag: bytes) -> Iterator[bytes]:
    """A part in UTF-8 and without a namespace prefix, in blocks that end with this tag's element."""
    pieces = iter(pieces)
    first = next(pieces, b"")
    pieces = chain([first], pieces)
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        pieces = (text.encode() for text in codecs.iterdecode(pieces, "utf-16"))
        first = first.replace(b"\0", b"")
    prefix = found[1] if (found := _ROOT.search(first)) else b""

    def plain(block: bytes) -> bytes:
        return block.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</") if prefix else block

    end = b"</" + prefix + tag + b">"
    held: list[bytes] = []
    for piece in pieces:
        before, closing, after = piece.rpartition(end)
        if closing:
            yield plain(b"".join([*held, before, closing]))
            held = []
        held.append(after)
    rest = plain(b"".join(held))
    if not re.search(rb"</" + root + rb"\s*>|<" + root + rb"\b[^<>]*/>", rest):
        raise ValueError("a part of it is cut off")
    yield rest


def count_rows(piece: bytes) -> int:
    """The rows that end in a piece of a sheet."""
    return piece.count(b"</row>") or len(re.findall(rb"</\w+:row>", piece))


def rows_in(block: bytes) -> Iterator[tuple[int | None, list[bytes], list[bytes]]]:
    """Each row's number if it states one, its cells' column letters, and the rest of their markup."""
    parts = _ROW.split(block)
    for attributes, body in zip(parts[1::2], parts[2::2], strict=True):
        number = _ROW_NUMBER.search(attributes)
        cells = [] if attributes.endswith(b"/") else _CELL.split(body.partition(b"</row")[0])
        yield int(number[1]) if number else None, cells[1::2], cells[2::2]


def merged_ranges(block: bytes) -> list[str]:
    """Such as A1:B2."""
    return [each.decode() for each in _MERGED.findall(block)] if b"<mergeCell" in block else []


def stored_cell(markup: bytes) -> StoredCell:
    """From what `rows_in` gives for it."""
    if plain := _PLAIN_CELL.fullmatch(markup):
        style, kind, value, text = (each.decode() for each in plain.groups(b""))
        return StoredCell(value or text, kind or None, style)
    cell = fromstring(b"<row><c" + markup + b"</row>")[0]
    raw = _joined(cell.find("is")) if cell.get("t") == "inlineStr" else cell.findtext("v")
    letters = cell.get("r", "").rstrip("0123456789")
    return StoredCell(raw, cell.get("t"), cell.get("s"), cell.find("f") is not None, letters)


def texts_in(block: bytes) -> Iterator[str]:
    """The texts of a block of the table of shared texts."""
    for markup in re.split(rb"<si\b", block)[1:]:
        if plain := _PLAIN_TEXT.fullmatch(markup):
            yield plain[1].decode()
        else:
            yield _joined(fromstring(b"<sst><si" + markup.partition(b"</sst")[0] + b"</sst>")[0])


def _joined(node: Element | None) -> str:
    """Plain text, or that of its runs. Phonetic hints are left out."""
    if node is None:
        return ""
    return (node.findtext("t") or "") + "".join(run.findtext("t") or "" for run in node.findall("r"))
