import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from exactq import examples

ROOT = Path(__file__).parent.parent

# A module may import from its own layer and from those below it.
LAYERS = [
    {"errors", "limits", "progress"},
    {"arithmetic"},
    {"parameters"},
    {"kernels", "laws"},
    {"models", "examples"},
    {"formats"},
    {"check", "simulation", "plots", "sweeps", "testing", "derivations"},
    {"cli", "__init__", "__main__"},
]
LAYER_OF = {name: height for height, names in enumerate(LAYERS) for name in names}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module:
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("exactq.") and "__version__" not in name)


def test_imports_go_one_way():
    upward = []
    for path in (ROOT / "exactq").rglob("*.py"):
        own = path.relative_to(ROOT / "exactq").parts[0].removesuffix(".py")
        upward += [(path.name, part) for part in imported_parts(path) if LAYER_OF[part] > LAYER_OF[own]]
    assert upward == []


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        ".".join(path.parent.relative_to(ROOT).parts).replace("derivations", "exactq.derivations", 1)
        for top in ("exactq", "derivations")
        for path in (ROOT / top).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(found)


@pytest.mark.parametrize("example", examples.names())
def test_a_query_on_balls_loads_no_heavy_library(example):
    program = f"""
import sys
from exactq.cli import main
main(["query", {example!r}], standalone_mode=False)
print(sorted({{"sympy", "matplotlib", "numpy", "mpmath"}} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert "load()" in done.stdout
    assert done.stdout.endswith("[]\n")
