"""Text from bytes, in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Iterable

from lotwise.tables.grid import shown, trim

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What Excel's plain "CSV" is in, by the language of Windows.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "gbk", "cp932", "cp949", "cp950"]
_LEAST_COHERENCE = 0.3


def unicode_text(data: bytes) -> str | None:
    """None if it is in a code page. Raises `ValueError` for what is no text, or is damaged."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("is a workbook, not a CSV file; save it as CSV or as .xlsx")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) * 3 > len(data[:200]):
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            return None
        line = data[: error.start].count(b"\n") + 1
        raise ValueError(f"line {line} is not valid {encoding.removesuffix('-sig').upper()}") from None


def foreign_words(text: str) -> set[str]:
    """The cells that have letters beyond ASCII."""
    return (
        set()
        if text.isascii()
        else {trim(word) for word in re.split('[,;\t|"\r\n]', text) if not word.isascii()}
    )


def code_page(files: Iterable[bytes], known: set[str]) -> tuple[str | None, str]:
    """The code page of files from one computer, None if it is in doubt; and a warning if it is a guess.

    `known` are words that the files may hold, such as the plant's ids.
    """
    sample = b"\n".join(line for data in files for line in data.splitlines() if not line.isascii())
    words = {}
    for page in _CODE_PAGES:
        try:
            words[page] = foreign_words(sample.decode(page))
        except UnicodeDecodeError:
            continue
    certain = max(words, key=lambda page: len(words[page] & known), default=None)
    if certain is not None and words[certain] & known:
        return certain, ""
    if likely := _likely_code_page(sample, words):
        word = shown(min(foreign_words(sample.decode(likely)), key=lambda w: (len(w) > 60, w), default=""))
        return likely, f'not in UTF-8, so read as {likely}. If {word} is misspelt, save as "CSV UTF-8".'
    return None, ""


def encoding_in_doubt(data: bytes) -> str:
    """What to say of a file for which `code_page` finds none."""
    lines = enumerate(data.splitlines(), 1)
    line = next(number for number, text in lines if text.decode(errors="ignore").encode() != text)
    return f'line {line} is not in UTF-8, and its encoding is in doubt; save the file as "CSV UTF-8"'


def _likely_code_page(sample: bytes, words: dict[str, set[str]]) -> str | None:
    # Detectors need prose. A few accented letters among plain ones are Western far more often than not.
    western = " ".join(words.get("cp1252", ()))
    odd = "[^\x00-\x7fÀ-ÖØ-öø-ÿŠšŽžŒœ€£°ºªµ®™\xa0\u2013\u2014\u2018\u2019“”]|[^\x00-\x7f]{3}|[ÂÃ][\x80-\xbf]"
    if western and not re.search(odd, western.replace("m³", "").replace("m²", "")):
        return "cp1252"
    if not sample.decode(errors="ignore").isascii() and sample.decode(errors="replace").count("\ufffd") < 3:
        return None  # UTF-8 with stray bytes, which no code page reads rightly.
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(words)).best() if words else None
    return best.encoding if best is not None and best.coherence >= _LEAST_COHERENCE else None
