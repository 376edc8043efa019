"""These functions decode files as people save them, and make users' text safe to show."""

import codecs
import re
from collections.abc import Callable

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Controls but tab and newline, line separators, direction overrides and lone surrogates.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
# GitHub Actions obeys a line that starts with "::". It and Azure obey "##[" or "##vso[" anywhere.
# Whatever is not printable ASCII is taken for an indent, which covers Unicode's many spaces.
_CI_COMMAND = re.compile(r"(?:\A|[\r\n])[^!-~\r\n]*::|##(?:vso)?\[")
_INERT_PUNCTUATION = {":": "∶", "[": "⟦"}


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, else Windows-1252, with every line ending as a newline."""
    text = data.decode(_encoding_of(data), errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, mostly-ASCII UTF-16 shows itself by a zero in every other byte.
    head = data[:400]
    if head[1::2].count(0) > len(head) / 3:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 3:
        return "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "utf-8" if data.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8"


def garbled_line(data: bytes) -> int | None:
    """Find the first line that shows Windows-1252 to be the wrong guess, if there is one.

    Its signs are four non-ASCII bytes in a row, as in Cyrillic, or UTF-8 among other bytes.
    """
    if b"\0" in data or data.decode(errors="ignore").encode() == data:
        return None
    garbled = re.search(rb"[\x80-\xff]{4}|\xc3[\x80-\xbf]", data)
    return data.count(b"\n", 0, garbled.start()) + 1 if garbled else None


def printable(text: str) -> str:
    """Spell out every character that could steer a terminal or break a UTF-8 or XML writer."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str) -> str:
    return printable(text).replace("\n", "\\n").replace("\t", "\\t")


def defuse(text: str, spell: Callable[[str], str] = _INERT_PUNCTUATION.__getitem__) -> str:
    """Respell the last character of whatever a CI service would obey in its log.

    By default it becomes a look-alike: `##[error]` gives `##⟦error]`. A format with escapes
    passes its own `spell`, and so still decodes to the same text.
    """
    if "::" not in text and "##" not in text:
        return text
    return _CI_COMMAND.sub(lambda match: match[0][:-1] + spell(match[0][-1]), text)


def character_reference(character: str) -> str:
    """Spell a character as XML and HTML may."""
    return f"&#{ord(character)};"


def shorten(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"


LOOK_ALIKES = "numgrade-look-alikes"
"""An error handler for a console that lacks our ticks, rules and mathematical signs."""
_ASCII_SPELLINGS = {
    **dict(zip("✓✗─−–·⋅×’“”∶⋮", '+x---**x\'""::', strict=True)),
    **{digit: f"^{value}" for value, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{"⁻": "^-", "…": "...", "⋯": "...", "≥": ">=", "≤": "<=", "±": "+/-", "‖": "||"},
    **{"∞": "inf", "ε": "eps", "π": "pi", "λ": "lambda", "σ": "sigma", "Δ": "Delta"},
}


def _look_alike(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end]
    plain = "".join(_ASCII_SPELLINGS.get(character, character) for character in text)
    # 10⁻¹² has one exponent.
    plain = re.sub(r"(\^-?\d*)((?:\^\d)+)", lambda run: run[1] + run[2].replace("^", ""), plain)
    return plain.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(LOOK_ALIKES, _look_alike)
