"""How often our choice of code page spells every province right, beside two libraries' choices.

Needs `pip install chardet charset-normalizer pycountry`. The tables are simulated: a few of one
country's provinces, under their ISO 3166-2 names, with made-up figures.
"""

import gettext
import random
import unicodedata
from collections.abc import Iterator

import chardet
import charset_normalizer
import pandas as pd
import pycountry

from ipm_bayes.files.encodings import decode
from ipm_bayes.files.messages import Messages

TABLES = 200  # for each language and code page
WESTERN = ("cp1252", "mac_roman", "cp850")
# Each language's countries, and the code pages that Excel saves it in on Windows, Mac and DOS.
LANGUAGES = {
    "fr": ("BF BJ CD CF CI CM GA GN HT ML NE SN TD TG", WESTERN),
    "pt": ("AO BR CV GW MZ ST", WESTERN),
    "es": ("AR BO CO CU DO EC GT HN MX PE PY VE", WESTERN),
    "vi": ("VN", ("cp1258",)),
    "ru": ("RU BY KZ", ("cp1251", "mac_cyrillic")),
    "uk": ("UA", ("cp1251",)),
    "ar": ("", ("cp1256",)),
    "tr": ("TR", ("cp1254",)),
    "pl": ("PL CZ RO", ("cp1250",)),
}
PAGES = [*dict.fromkeys(page for _, pages in LANGUAGES.values() for page in pages), "cp1253"]
# pycountry has no provinces in Arabic. These are of Sudan, Egypt and Yemen.
ARABIC = [
    "الخرطوم,الجزيرة,كسلا,القضارف,سنار,النيل الأبيض,النيل الأزرق,البحر الأحمر,شمال دارفور",
    "القاهرة,الإسكندرية,الجيزة,أسوان,الأقصر,سوهاج,المنيا,الفيوم,دمياط,بورسعيد,الشرقية",
    "صنعاء,عدن,تعز,الحديدة,حضرموت,إب,ذمار,مأرب,لحج,أبين,شبوة",
]


def provinces(language: str) -> Iterator[list[str]]:
    """The names in each country."""
    if language == "ar":
        yield from (names.split(",") for names in ARABIC)
    for country in LANGUAGES[language][0].split():
        names = sorted(area.name for area in pycountry.subdivisions.get(country_code=country))
        if language in ("ru", "uk"):
            cyrillic = gettext.translation("iso3166-2", pycountry.LOCALES_DIR, [language]).gettext
            names = [cyrillic(name) for name in names if cyrillic(name) != name]
        yield names


def spelt_for(page: str, name: str) -> str:
    """Windows Vietnamese writes most tones as marks after the letter."""
    letters = []
    for letter in name:
        if page == "cp1258" and not letter.encode(page, "ignore"):
            parts = unicodedata.normalize("NFD", letter)
            tones = [part for part in parts if part in "\u0300\u0301\u0303\u0309\u0323"]
            vowel = unicodedata.normalize("NFC", "".join(p for p in parts if p not in tones))
            letter = vowel + "".join(tones)
        letters.append(letter)
    return "".join(letters)


def tables(language: str, page: str) -> Iterator[bytes]:
    rng, countries = random.Random(f"{language} {page}"), list(provinces(language))
    while True:
        names = rng.choice(countries)
        lines = ["province;measure;group;estimate"] + [
            f"{spelt_for(page, name)};{measure};{sex};{rng.randint(1, 9999) * scale:g}"
            for name in rng.sample(names, min(rng.randint(1, 10), len(names)))
            for measure, scale in (("population", 100), ("prevalence", 1e-5))
            for sex in ("men", "women")
        ]
        text = "\r\n".join(lines)
        if not text.isascii() and (data := text.encode(page, "ignore")).decode(page) == text:
            yield data


def by_chardet(data: bytes) -> str:
    return chardet.detect(data, include_encodings=PAGES)["encoding"] or "cp1252"


def by_charset_normalizer(data: bytes) -> str:
    best = charset_normalizer.from_bytes(data, cp_isolation=PAGES).best()
    return best.encoding if best else "cp1252"


def outcomes(data: bytes, page: str) -> dict[str, bool]:
    truth, messages = data.decode(page), Messages()
    is_right = decode(data, "table", messages) == truth
    found = {"ours": is_right, "ours, or a warning": is_right or bool(messages.warnings)}
    # The libraries are told the candidates, and also tried on just the names that are not ASCII.
    cells = dict.fromkeys(line.split(b";")[0] for line in data.splitlines())
    names = b" ".join(cell for cell in cells if not cell.isascii())
    for library, guess in (("chardet", by_chardet), ("normalizer", by_charset_normalizer)):
        for part, sample in (("file", data), ("names", names)):
            found[f"{library}, {part}"] = data.decode(guess(sample), "replace") == truth
    return found


def main() -> None:
    results = pd.DataFrame(
        {"language": language, "page": page, **outcomes(data, page)}
        for language, (_, pages) in LANGUAGES.items()
        for page in pages
        for _, data in zip(range(TABLES), tables(language, page), strict=False)
    )
    percents = 100 * results.groupby(["page", "language"], sort=False).mean()
    western = percents.loc[list(WESTERN)].mean()
    means = pd.DataFrame({"Western": western, "all": percents.mean()}).T
    print(percents.round(1).to_string(), means.round(1).to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
