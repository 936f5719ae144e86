"""Bytes to text."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import islice

import chardet

from ipm_bayes.errors import InputError
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed, quoted

# Besides UTF-16, Excel's plain "CSV" on Western, Cyrillic and Arabic Windows. With other Latin code
# pages to choose from, chardet misreads a third of small tables in the first.
_SAVED_BY_EXCEL = ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1251", "cp1256")
_ACCENTED_WORD = re.compile(r"\w{0,30}[^\x00-\x7f]\w{0,30}")
_END_OF_DOS_FILE = b"\x1a"
_CURE = "save it as CSV UTF-8 or as a workbook, or name its encoding, as in --encoding cp1252"
_stated = ContextVar[str | None]("encoding", default=None)


@contextmanager
def stated_encoding(encoding: str | None) -> Iterator[None]:
    """Within this block, text that is not Unicode is read in this encoding, if one is given."""
    try:
        "text".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"Unknown encoding '{encoding}'. Give one such as cp1252 or mac_roman."
        ) from None
    token = _stated.set(encoding or _stated.get())
    try:
        yield
    finally:
        _stated.reset(token)


def encoding_of(data: bytes) -> str | None:
    """None if the bytes are not text."""
    with suppress(UnicodeError):
        if "\0" not in data.decode():  # UTF-16 can be valid UTF-8, but is full of zeros
            return "utf-8-sig"
    found = chardet.detect(data, max_bytes=len(data), include_encodings=_SAVED_BY_EXCEL)["encoding"]
    return found if _is_unicode(found) else _stated.get() or found


def decode(data: bytes, name: str, messages: Messages) -> str:
    """A code page leaves no mark in a file, so the user is shown what a guess of one gave."""
    data = data.removesuffix(_END_OF_DOS_FILE)
    if not (encoding := encoding_of(data)):
        raise InputError(f"{name} is neither text nor a workbook, or is damaged. Please {_CURE}.")
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        raise InputError(
            f"{name} is damaged, or is not {encoding} text. Please {_CURE}."
        ) from error
    if not _is_unicode(encoding) and not _stated.get():
        lines = (line for line in text.splitlines() if not line.isascii())
        words = dict.fromkeys(_ACCENTED_WORD.findall(" ".join(islice(lines, 100))))
        is_usual = text == data.decode("cp1252", "replace")
        (messages.remarks if is_usual else messages.warnings).append(
            f"{name} is not UTF-8, and was read as {encoding}, which gives "
            f"{listed(map(quoted, words), 3)}. If that is misspelt, {_CURE}."
        )
    return text


def ungarbled(text: str, *code_pages: str) -> str:
    """Text that was UTF-8, but that another program has already read as one of these code pages."""
    if text.isascii():
        return text
    for taken_for in code_pages:
        with suppress(UnicodeError):
            return text.encode(taken_for).decode()
    return text


def _is_unicode(encoding: str | None) -> bool:
    return str(encoding).lower().startswith("utf")
