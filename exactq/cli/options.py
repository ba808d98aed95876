"""Options that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from exactq.arithmetic.settings import ARITHMETICS, DEFAULT_DIGITS
from exactq.errors import Refusal

Command = TypeVar("Command", bound=Callable[..., Any])

digits = click.option("--digits", type=int, metavar="N", help=f"Significant digits.  [default: {DEFAULT_DIGITS}]")
precision = click.option("--precision", type=int, metavar="BITS", help="Make one run at this precision.")
exact = click.option("--exact", is_flag=True, help="Answer with a fraction, or refuse if there is none.")
arithmetic = click.option(
    "--arithmetic", metavar="NAME", help=f"One of: {', '.join(ARITHMETICS)}.  [default: ball, which certifies]"
)
method = click.option("--method", metavar="NAME", help="Run a paper's own method instead of the stable one.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
as_csv = click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")


def computing(command: Command) -> Command:
    """The options that are passed on to every query, under the names of `Options`."""
    return digits(precision(exact(arithmetic(method(command)))))


def require_one_format(wants_json: bool, wants_csv: bool) -> None:
    if wants_json and wants_csv:
        raise Refusal("--json and --csv exclude each other. Choose one.")
