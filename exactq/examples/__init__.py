"""The papers' models, as files. The first line of each is a comment that describes it."""

from pathlib import Path

from exactq import parameters

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def text(name: str) -> str:
    return (_FOLDER / f"{parameters.name_of(name, 'example', names())}.toml").read_text(encoding="utf-8")


def description(name: str) -> str:
    return text(name).partition("\n")[0].removeprefix("# ")
