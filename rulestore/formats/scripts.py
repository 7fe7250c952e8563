"""What a text's script says of its width, its direction and its font."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache

#: Advances in hundredths of an em, rounded up from Noto Sans. Arial and Helvetica are narrower.
_CLASSES = {
    25: "'‘’‚",
    30: " !(),.:;J`ijl¡´·ıłіј",
    40: "-I[]fΙι/\\t{}ªº“”",
    45: '"?_r°¿г„',
    50: "cszεζξςτзстэєѕ–",
    55: "FLSkvxy§«»ŁΓγκλνГкух",
    60: "$*+0123456789<=>ETVXYZ^ae|~£×ΔΕΖΞΣΤΥΧθχЕЗТХабвделья€",
    65: "#ABCKPRbdghnopquÞßðøþΑΒΚΛΡαβδημορσυАБВКРСУЬЭЯинопрцчђћџ",
    75: "&DGHUÐΗΠπφДЧЪъЛНПЦжмф",
    80: "NOQwØΘΝΟΩψωИОы…",
    95: "%@ÆæMWmŒœΦΨΜФюљЖЫшњМщ",
    110: "—ШЩЮ",
}
_ADVANCES = {letter: width / 100 for width, letters in _CLASSES.items() for letter in letters}
#: For the other letters, by the first word of their Unicode names.
_SCRIPT_ADVANCES = {
    "ARABIC": 0.5,
    "HEBREW": 0.6,
    "THAI": 0.65,
    "LAO": 0.65,
    "LATIN": 0.7,
    "GREEK": 0.7,
    "CYRILLIC": 0.75,
    "ARMENIAN": 0.7,
    "GEORGIAN": 0.7,
    "DEVANAGARI": 0.7,
}
#: The Arabic letters with teeth or a loop, which stay wide when they are joined.
_WIDE_JOINED = dict.fromkeys("سشصض", 0.9) | dict.fromkeys("طظحخجه", 0.7)
#: The tail of a joined word's last letter.
_FINAL_FORM = 0.4
_BOLDER = 1.09
#: The scripts whose letters change their shapes or places, which the font must be told.
SHAPED = {
    *("Arabic", "Hebrew", "Syriac", "Thaana", "Devanagari", "Bengali", "Gurmukhi", "Gujarati"),
    *("Oriya", "Tamil", "Telugu", "Kannada", "Malayalam", "Sinhala", "Thai", "Lao", "Tibetan"),
    *("Myanmar", "Khmer"),
}
#: Scripts with capitals and a font of their own.
_CASED = {"Armenian", "Georgian", "Coptic", "Gothic"}
_HAN_FONTS = {"ja": "JP", "ko": "KR", "zh": "SC"}


@lru_cache(maxsize=20_000)
def ems(text: str, bold: bool = False) -> float:
    """An estimate that errs on the wide side, as the reader's font is not known."""
    width = sum(_ADVANCES.get(letter) or _advance(letter) for letter in text)
    width += _FINAL_FORM * sum(_is_joined(word) for word in text.split())
    return width * (_BOLDER if bold else 1)


def is_right_to_left(texts: Iterable[str]) -> bool:
    """By most of the texts' first letters, so that a foreign name does not turn a sentence."""
    return sum(map(_direction, texts)) < 0


def script_of(letter: str) -> str:
    return unicodedata.name(letter, "UNNAMED").removeprefix("EXTENDED ").split()[0].split("-")[0]


def noto_font(letter: str, style: str, language: str | None) -> str:
    """A free font that has the letter, in the style `Sans` or `Serif` if there is a choice."""
    script, category = script_of(letter).title(), unicodedata.category(letter)
    if category in ("Sm", "So") and script not in SHAPED:
        return "Noto Emoji" if is_wide(letter) else "DejaVu Sans"
    if is_wide(letter) or script in ("Halfwidth", "Hangul"):
        return f"Noto {style} CJK {_HAN_FONTS[language or 'zh']}"
    if script in SHAPED or script in _CASED or (category == "Lo" and script != "Latin"):
        return f"Noto {'Serif' if script == 'Tibetan' else 'Sans'} {script}"
    return f"Noto {style}"


def han_language(text: str) -> str | None:
    """Whose shapes the Han characters take, as kana or hangul beside them tell."""
    scripts = {script_of(letter) for letter in set(text) if not letter.isascii()}
    tags = {"HIRAGANA": "ja", "KATAKANA": "ja", "HANGUL": "ko", "CJK": "zh"}
    return next((tag for script, tag in tags.items() if script in scripts), None)


def is_wide(letter: str) -> bool:
    return unicodedata.east_asian_width(letter) in "WF"


def _advance(letter: str) -> float:
    if unicodedata.category(letter) in ("Mn", "Me", "Cf"):
        return 0
    if is_wide(letter):
        return 1.3 if unicodedata.category(letter) == "So" else 1
    bare = unicodedata.normalize("NFD", letter)[0]
    known = _ADVANCES.get(bare) or _WIDE_JOINED.get(letter)
    return known or _SCRIPT_ADVANCES.get(script_of(letter), 1)


def _is_joined(word: str) -> bool:
    return not word.isascii() and any(unicodedata.bidirectional(each) == "AL" for each in word)


def _direction(text: str) -> int:
    kinds = map(unicodedata.bidirectional, text)
    return next((1 if kind == "L" else -1 for kind in kinds if kind in ("L", "R", "AL")), 0)
