"""How exactq says no, and how it adds a remark to a yes."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from fractions import Fraction


class Refusal(ValueError):
    """exactq cannot answer. The message names the cause and what to do."""


class Note(UserWarning):
    """A remark beside an answer, such as that a law was normalised."""


def note(message: str) -> None:
    """Warn at the caller's own line, not at ours."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("exactq", "functools"):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, Note, stacklevel=depth)


def quoted(value: object, width: int = 60) -> str:
    """A user's value, short enough for a message and with its control characters escaped."""
    try:
        text = str(value) if isinstance(value, Fraction) else repr(value)
    except (ValueError, RecursionError):  # Python will not print a huge integer or a deep list.
        return "a huge value"
    return text if len(text) <= width else text[: width - 1] + "…"


def unknown(kind: str, name: object, known: Iterable[str]) -> Refusal:
    """The refusal of a name that is not among the known ones, with the nearest of those."""
    choices = list(known)
    nearest = difflib.get_close_matches(name[:100].lower(), choices, n=1) if isinstance(name, str) else []
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return Refusal(f"unknown {kind} {quoted(name)}.{hint} Choose from: {', '.join(choices)}.")
