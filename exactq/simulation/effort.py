"""How much to simulate."""

from dataclasses import dataclass

from exactq import limits, parameters


@dataclass(frozen=True)
class Effort:
    """Independent runs. Each follows one path for `length` steps, or `paths` paths for a transient query."""

    runs: int = 10
    length: int = 1_000_000
    paths: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        for key, lowest, highest in (
            ("runs", 2, limits.MAX_RUNS),
            ("length", 100, limits.MAX_RUN_LENGTH),
            ("paths", 1, limits.MAX_RUN_LENGTH),
            ("seed", 0, 2**128 - 1),
        ):
            object.__setattr__(self, key, parameters.whole(getattr(self, key), key, lowest, highest))

    @property
    def warm_up(self) -> int:
        """The steps that a stationary run takes, from an empty queue, before it starts to count."""
        return self.length // 10
