"""Where long work says how far it has come. Nothing is shown unless someone asks for `stage`."""

_stage = ""


def report(text: str) -> None:
    global _stage
    _stage = text


def stage() -> str:
    return _stage
