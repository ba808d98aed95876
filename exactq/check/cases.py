"""The hard cases that libraries are run on. Each family has a mild member, which a sound library passes."""

from typing import Any, NamedTuple


class Case(NamedTuple):
    """What an adapter is asked.

    model: the keys of a model file, with plain Python numbers.
    query: a query, with k for its index if it has one.
    indices: the values of k, or None for a query with one value.
    """

    name: str
    model: dict[str, Any]
    query: str
    indices: list[int] | None = None


_LIGHT = {"model": "onoff-batch", "burst": [0.8, 0.1, 0.05, 0.05], "batch": [0.4, 0.4, 0.2]}
_HEAVY = {"model": "onoff-batch", "burst": [0.6, 0.2, 0.1, 0.05, 0.05], "batch": [0.2, 0.6, 0.1, 0.1]}
_SLOTTED = {"model": "mx-d-1", "arrivals": {"dist": "geometric", "mean": 0.3}}
_FIXED = {"dist": "deterministic", "value": 1}
_EXPONENTIAL = {"dist": "exponential", "rate": 1}
_MD1 = {"model": "bmap-g-1", "D": [[[-0.8]], [[0.8]]], "service": _FIXED}


def _md1(capacity: int) -> dict[str, Any]:
    return {"model": "m-sm-1-b", "arrival_rate": 0.8, "capacity": capacity, "service": [_FIXED]}


def _mm1(capacity: int) -> dict[str, Any]:
    return {"model": "m-sm-1-b", "arrival_rate": 0.5, "capacity": capacity, "service": [_EXPONENTIAL]}


def _semi_markov(capacity: int) -> dict[str, Any]:
    service = [{"dist": "deterministic", "value": 0.5}, {"dist": "erlang", "shape": 2, "rate": 1.5}]
    return _md1(capacity) | {"service": service, "transitions": [[0.9, 0.1], [0.2, 0.8]]}


def _collector(capacity: int) -> dict[str, Any]:
    service = {"dist": "exponential", "rate": 2}
    return {"model": "collector", "capacity": capacity, "customers": 1, "buses": 1, "service": service}


def _up_to(last: int) -> list[int]:
    return list(range(last + 1))


_DESCRIBED = [
    (Case("onoff-mean", _LIGHT, "queue.mean()"), "on/off source, load 0.47"),
    (Case("onoff-head", _LIGHT, "queue.pmf(k)", _up_to(15)), "on/off source, load 0.47"),
    (Case("onoff-tail", _LIGHT, "queue.pmf(k)", _up_to(60)), "on/off source, load 0.47"),
    (Case("onoff-heavy-tail", _HEAVY, "queue.pmf(k)", _up_to(300)), "on/off source, load 0.9"),
    (Case("delay-mean", _SLOTTED, "delay_of(customer=k).mean()", _up_to(100)[1:]), "slotted batches, load 0.3"),
    (Case("md1-mean", _MD1, "system.mean()"), "M/D/1, load 0.8"),
    (Case("md1-head", _MD1, "system.pmf(k)", _up_to(30)), "M/D/1, load 0.8"),
    (Case("md1-tail", _MD1, "system.pmf(k)", _up_to(200)), "M/D/1, load 0.8"),
    *((Case(f"md1-loss-{b}", _md1(b), "loss_probability()"), f"M/D/1/{b}, load 0.8") for b in (20, 50, 100, 200)),
    *((Case(f"mm1-loss-{b}", _mm1(b), "loss_probability()"), f"M/M/1/{b}, load 0.5") for b in (10, 60)),
    (Case("mm1-late", _mm1(20), "system_at(time=10, start=0).pmf(k)", _up_to(20)), "M/M/1/20, load 0.5"),
    (Case("mm1-early", _mm1(40), "system_at(time=1, start=0).pmf(k)", _up_to(40)), "M/M/1/40, load 0.5"),
    (Case("md1-transient", _md1(5), "system_at(time=2.5, start=2).pmf(k)", _up_to(4)), "M/D/1/5, load 0.8"),
    (Case("md1-kink", _md1(5), "system_at(time=2, start=0).pmf(k)", _up_to(4)), "M/D/1/5, at a kink"),
    *(
        (
            Case(f"transform-{b}", _semi_markov(b), "laplace(s=1/3, level=3, start=0, state=0)"),
            f"M/SM/1/{b}, two states",
        )
        for b in (5, 40, 80)
    ),
    *(
        (Case(f"collector-{m}", _collector(m), "system.mean()"), f"bus stop for {m}, exponential service")
        for m in (5, 20)
    ),
]

CASES = {case.name: case for case, _ in _DESCRIBED}
DESCRIPTIONS = {case.name: description for case, description in _DESCRIBED}


def named(*prefixes: str) -> tuple[str, ...]:
    return tuple(name for name in CASES if name.startswith(prefixes))
