"""The bus stop as a Markov process, whose moves deliver batches to the server."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product

from flint import fmpq_mat

from exactq import limits
from exactq.arithmetic.conversions import as_fmpq, as_fmpq_mat, as_fraction
from exactq.errors import Refusal
from exactq.laws.batch_process import BatchProcess, Move


@dataclass(frozen=True)
class Stop:
    """A phase is (the phase of the buses, that of the customers, the number waiting), with the last running fastest."""

    customers: BatchProcess
    buses: BatchProcess
    capacity: int
    most: int  # The most who can be waiting.
    forced: bool
    patience_rate: Fraction
    refill: int
    overflow: tuple[Fraction, ...]

    @cached_property
    def process(self) -> BatchProcess:
        return self._whole.restricted_to(self._closed_class)

    @cached_property
    def collections(self) -> BatchProcess:
        """The moves in which the stop is collected, empty buses included."""
        return BatchProcess(self._size, self._collections).restricted_to(self._closed_class)

    @cached_property
    def _closed_class(self) -> list[int]:
        return self._whole.closed_class("the stop")

    @cached_property
    def _whole(self) -> BatchProcess:
        return BatchProcess(self._size, self._quiet_moves() + self._collections)

    @cached_property
    def _size(self) -> int:
        size = self.buses.size * self.customers.size * (self.most + 1)
        if size > limits.MAX_PHASES:
            raise Refusal(
                f"this stop has {size} phases, past the limit of {limits.MAX_PHASES}. "
                'Lower its capacity, use fewer phases of buses and customers, or try capacity = "inf".'
            )
        return size

    def _phase(self, bus: int, customer: int, waiting: int) -> int:
        return (bus * self.customers.size + customer) * (self.most + 1) + waiting

    def _places(self, other: BatchProcess) -> Iterator[tuple[int, int]]:
        """Each phase of the other stream, with each number waiting."""
        return product(range(other.size), range(self.most + 1))

    def _quiet_moves(self) -> list[Move]:
        moves = []
        for bus, waiting in self._places(self.buses):
            for arrives, source, target, rate in self.customers.moves:
                if not (arrives and self.forced and waiting == self.most):
                    after = min(waiting + arrives, self.most)
                    moves.append(Move(0, self._phase(bus, source, waiting), self._phase(bus, target, after), rate))
        for customer, waiting in self._places(self.customers):
            for arrives, source, target, rate in self.buses.moves:
                if not arrives:
                    moves.append(
                        Move(0, self._phase(source, customer, waiting), self._phase(target, customer, waiting), rate)
                    )
        for phase in range(self._size):
            if leaving := self.patience_rate * (phase % (self.most + 1)):
                moves += [Move(0, phase, phase - 1, leaving), Move(0, phase, phase, -leaving)]
        return moves

    @cached_property
    def _collections(self) -> list[Move]:
        moves = []
        for customer, waiting in self._places(self.customers):
            taken = min(waiting, self.capacity)
            left = min(waiting - taken + self.refill, self.most)
            extras = self.overflow if waiting == self.most else (Fraction(1),)
            for arrives, source, target, rate in self.buses.moves:
                if arrives:
                    here, there = self._phase(source, customer, waiting), self._phase(target, customer, left)
                    moves += [Move(taken + extra, here, there, rate * chance) for extra, chance in enumerate(extras)]
        for bus in range(self.buses.size if self.forced else 0):
            for arrives, source, target, rate in self.customers.moves:
                if arrives:
                    here, there = (
                        self._phase(bus, source, self.most),
                        self._phase(bus, target, min(self.refill, self.most)),
                    )
                    moves.append(Move(self.capacity, here, there, rate))
        return moves

    def gap_and_batch(self) -> tuple[Fraction, Fraction, Fraction]:
        """The covariance of the time between collections and the size of the batch, and their two variances.

        With N the inverse of minus the moves that collect nothing, π collects at the same rate as it starts gaps. So
        the mean gap is 1 / rate, its mean square is 2 π N 1 / rate, and the mean product is π N Σ k C_k 1 / rate.
        """
        process, collections = self.process, self.collections
        staying = fmpq_mat(process.size, process.size)
        for moves, sign in ((process.moves, -1), (collections.moves, 1)):
            for _, source, target, rate in moves:
                staying[target, source] += sign * as_fmpq(rate)
        solved = staying.solve(as_fmpq_mat([share] for share in process.stationary))
        ages = [as_fraction(entry) for entry in solved.entries()]
        sizes, squares = collections.row_sums(lambda k: k), collections.row_sums(lambda k: k * k)
        pace = process.average(collections.row_sums(lambda k: 1))
        gap, batch = 1 / pace, process.average(sizes) / pace
        mixed = sum(age * size for age, size in zip(ages, sizes, strict=True)) / pace
        return mixed - gap * batch, 2 * sum(ages) / pace - gap**2, process.average(squares) / pace - batch**2
