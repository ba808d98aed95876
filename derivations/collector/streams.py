"""The streams of a model file, as matrices whose rates may be symbols."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from exactq import parameters
from exactq.errors import Refusal

from ..laws import non_negative, numbers, square_matrix
from ..time_laws import time_law
from .model import Stream


def read_stream(given: Any, key: str) -> Stream:
    """A Poisson rate, an MMPP, a MAP, or a time law for the gaps."""
    if not isinstance(given, Mapping):
        return Stream.poisson(non_negative(given, key))
    table = {str(name).strip().lower(): value for name, value in given.items()}
    dist = str(table.pop("dist", "")).strip().lower()
    if dist == "map":
        table = parameters.keyed(table, key, ["D0", "D1"])
        return Stream(square_matrix(table["D0"], f"{key}.D0"), square_matrix(table["D1"], f"{key}.D1"))
    if dist == "mmpp":
        table = parameters.keyed(table, key, ["rates", "generator"])
        rates = sp.ImmutableMatrix(sp.diag(*numbers(table["rates"], f"{key}.rates", non_negative)))
        return Stream(square_matrix(table["generator"], f"{key}.generator") - rates, rates)
    phases = time_law(given, key).phases
    if phases is None:
        raise Refusal(f"{key} is not of phase type, so it has no matrices. Use an erlang law, or `exactq simulate`.")
    return Stream.renewal(*phases)
