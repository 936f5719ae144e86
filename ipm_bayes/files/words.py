"""Text as people type it: names, keywords, missing values, and lists for messages."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from ipm_bayes.files.writing import FORMULA_START

_MISSING = {"", "na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "nat", "null", "none", "missing"}
_MISSING |= {"nd", "n/d", "n.d.", "#n/d", "s/o", "s/d", "-", "--", "---", ".", "..", "...", "\\n"}
_MISSING |= {"\N{EN DASH}", "\N{EM DASH}", "\N{MINUS SIGN}", "\N{HORIZONTAL ELLIPSIS}"}
_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]"
)
_GUARDED_FORMULA = re.compile(f"'(?={FORMULA_START})")
_EXCEL_TEXT = re.compile(r'="([^"]*)"')


def tidy(cell: object) -> str:
    """A cell's text, with single spaces and without what only protects it from a spreadsheet."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    text = " ".join(_INVISIBLE.sub("", str(cell)).split())
    if _GUARDED_FORMULA.match(text):
        text = text[1:]
    elif protected := _EXCEL_TEXT.fullmatch(text):
        text = protected[1].strip()
    return unicodedata.normalize("NFC", text)


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def plain(text: str) -> str:
    """Without capitals or accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def keyword(text: str) -> str:
    """`Never-married women` as `never_married_women`: no case, accents or punctuation."""
    return re.sub(r"[\W_]+", "_", plain(text)).strip("_")


@lru_cache(maxsize=1024)  # each row that may be the header is tried against the same names
def squeezed(text: str) -> str:
    """A key on which `NewInfections`, `new infections` and `new_infections` agree."""
    return keyword(text).replace("_", "")


def quoted(text: object, most: int = 60) -> str:
    shown = tidy(text)
    return f"'{shown[:most]}...'" if len(shown) > most else f"'{shown}'"


def listed(items: Iterable[object], most: int = 6) -> str:
    """`a, b and c`, cut short where there are many."""
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
