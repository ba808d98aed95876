"""Making other people's text safe to typeset."""

import unicodedata

_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030c": "v", "\u0327": "c"}
_LONGEST_UNBROKEN = 12


def verbatim(text: str) -> str:
    """LaTeX that prints the text in typewriter type. No character of it is read as markup, and long words break."""
    glyphs = [_glyph(character) for character in unicodedata.normalize("NFC", text)]
    runs = ["".join(glyphs[start : start + _LONGEST_UNBROKEN]) for start in range(0, len(glyphs), _LONGEST_UNBROKEN)]
    return r"\texttt{" + r"\allowbreak{}".join(runs) + "}"


def _glyph(character: str) -> str:
    if character.isascii() and (character.isalnum() or character in ".,:;/()+-=*"):
        return character
    if character == " ":
        return "\\ "
    if character.isascii() and character.isprintable():
        return rf"{{\char{ord(character)}}}"  # The typewriter font has all of ASCII in its usual places.
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return rf"<U+{ord(character):04X}>\allowbreak{{}}"
