"""The cost of a whole process."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import Row


def run(*command: str | Path) -> None:
    """With bytecode kept, as it is after any install."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    subprocess.run(command, check=True, capture_output=True, env=environment)


ROWS = [
    Row(
        "`exactq query` of a small model, whole process",
        lambda: run(Path(sys.executable).with_name("exactq"), "query", "onoff", "queue.sf(1000)"),
        '`python -c "import numpy"`',
        lambda: run(sys.executable, "-c", "import numpy"),
        1 / 2,
        1,
    )
]
