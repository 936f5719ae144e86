"""Bytes to text. A legacy code page leaves no mark, so the likeliest is chosen and reported.

Libraries misread more tables of Western names: see `benchmarks/code_pages.py`.
"""

import codecs
import re
import unicodedata
from contextlib import suppress
from itertools import pairwise

from ipm_bayes.errors import InputError
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed, quoted

_USUAL, _MAC = "cp1252", "mac_roman"
# Each code page, with the letters that are commonest in the languages that use it.
_CODE_PAGES = {
    _USUAL: ("Windows Western", "àáâãäçèéêëíîïñóôõöùúûüœ"),
    _MAC: ("Mac Roman", "àáâãäçèéêëíîïñóôõöùúûüœ"),
    "cp850": ("DOS Western", "àáâãäçèéêëíîïñóôõöùúûü"),
    "cp1250": ("Windows Central European", "áăâąćčéęěíîłńóöőřśšşţúüůűýźżž"),
    "cp1254": ("Windows Turkish", "çğıöşü"),
    "cp1251": ("Windows Cyrillic", "оеаинтсрвлкмдпуяыьгзбчйхжшюціє"),
    "cp1256": ("Windows Arabic", "اليمونرتبةدعسفهقكحجشطصىخأإزغضثذ"),
    "cp1253": ("Windows Greek", "αοιετνσςρκπμυληάέίόήύώγδωχθφβ"),
}
_HIGH_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_STRAY = re.compile("[\udc80-\udcff]")
_PUNCTUATION = "\xa0°«»±€\u2013\u2014\u2018\u2019\u201c\u201d\u2026"
# Windows has quotes and dashes where Mac Roman has í, ó, ñ and î, so their place must decide.
_LIKELY_PUNCTUATION = re.compile(
    r"""(?<!\w) \W (?!\w)                                        # alone
    | ^[\u2018\u201c«] | [\u201d»]$                              # round a quotation
    | [\u2013\u2014\u2019] (?=[A-Zh])
    | ((?<=^[cdjlmnstCDJLMNST]) | (?<=[qQ]u) | (?<=ng)) \u2019 (?=[aeiouyàâéèêîô])  # an elision
    | (?<=^[MN]) \u2019
    | (?<=\w{3}) \u2019 (?=[st]$) | (?<=[^aiou]s) \u2019 $       # in English
    | (?<![aeiouAEIOU]) \u2013 | \u2013 (?![aeiou])              # ñ stands between vowels
    """,
    re.VERBOSE,
)
_POSSIBLE_PUNCTUATION = re.compile(
    r"""[\xa0°±€\u2018] | [\u2014\u2019\u2026]$ | (?<=[aeio]) \u2019
    | (?<=\w{3}) [\u2013\u2014] (?=\w{3})
    """,
    re.VERBOSE,
)
_NOT_WESTERN = re.compile("ç[b-df-hj-np-tv-z]|œ(?![cdisu])")  # Mac Roman's Á and ú, misread
_CURE = "save the file as CSV UTF-8 or as an Excel workbook"


def decode(data: bytes, name: str, messages: Messages) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeError as error:
            raise InputError(
                f"{name} is cut short or damaged as {encoding.upper()} text. Please {_CURE}."
            ) from error
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x00\x1a")
    if b"\x00" in data:
        raise InputError(f"{name} is neither text nor a workbook, or is damaged. Please {_CURE}.")
    with suppress(UnicodeError):
        return data.decode()
    return _from_code_page(data, name, messages)


def _wide_encoding(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 5 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_code_page(data: bytes, name: str, messages: Messages) -> str:
    # Files that were pasted together can hold lines of UTF-8 among the others.
    lines: list[str | bytes] = []
    words: dict[bytes, None] = {}
    for line in data.splitlines(keepends=True):
        text = line.decode(errors="surrogateescape")
        strays = len(_STRAY.findall(text))
        is_utf8 = 2 * strays < len(text) - len(text.encode("ascii", "ignore")) or not strays
        lines.append(_STRAY.sub(_as_usual, text) if is_utf8 else line)
        if not is_utf8 and len(words) < 200:
            words |= dict.fromkeys(word[:40] for word in _HIGH_WORD.findall(line))
    scores = {page: sum(_likeness(word, page) for word in words) for page in _CODE_PAGES}
    if words and b"\r" in data and b"\n" not in data:  # only Excel for Mac ends its lines so
        scores[_MAC] += 0.25
    page = max(scores, key=scores.__getitem__)
    message = f"{name} is UTF-8 with stray bytes. Check its names, or {_CURE}."
    if samples := listed([quoted(word.decode(page, "replace")) for word in words][:3]):
        message = (
            f"{name} is not UTF-8, and was read as {_CODE_PAGES[page][0]} text, which gives "
            f"{samples}. If that is misspelt, {_CURE}."
        )
    is_usual = page == _USUAL and all(_likeness(word, page) >= 0 for word in words)
    is_clear = scores[_USUAL] > scores[_MAC] or all(
        word.decode(_USUAL, "replace") == word.decode(_MAC) for word in words
    )
    (messages.remarks if is_usual and is_clear else messages.warnings).append(message)
    return "".join(
        line if isinstance(line, str) else line.decode(page, "replace") for line in lines
    )


def _as_usual(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode(_USUAL, "replace")


def _likeness(word: bytes, page: str) -> float:
    """How much the bytes look like a real word in this code page."""
    text = word.decode(page, "replace")
    special = [letter for letter in text if not letter.isascii()]
    letters = [letter for letter in special if letter.isalpha()]
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in text if letter.isalpha()}
    common = [letter for letter in letters if letter.lower()[0] in _CODE_PAGES[page][1]]
    score = sum(0.9 if letter.isupper() else 1 for letter in common)
    score += sum(
        _sign_likeness(text, at)
        for at, sign in enumerate(text)
        if not sign.isascii() and not sign.isalpha()
    )
    odd_case = any(a.islower() and b.isupper() for a, b in pairwise(text)) or any(
        before.isalpha() and capital in letters and capital.isupper() and after.islower()
        for before, capital, after in zip(text, text[1:], text[2:], strict=False)
    )
    all_accents = scripts == {"LATIN"} and len(letters) > max(3, 0.7 * len(text))
    inner_sign = re.search(r"\w[^\w\u2019\xa0\u2013\u2014]\w", text) is not None
    misspelt = page == _USUAL and _NOT_WESTERN.search(text)
    if len(scripts) > 1 or odd_case or all_accents or inner_sign or misspelt:
        return -len(special)
    return score


def _sign_likeness(text: str, at: int) -> float:
    """Beside the 1 of a common letter."""
    if text[at] not in _PUNCTUATION:
        return -2
    if _LIKELY_PUNCTUATION.match(text, at):
        return 1.5
    return 1 if _POSSIBLE_PUNCTUATION.match(text, at) else 0
