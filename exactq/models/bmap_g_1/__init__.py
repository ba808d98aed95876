"""The BMAP/G/1 queue, as in Combé, "Modelling dependence between interarrival and service times with Markovian
arrival processes"."""

from functools import cached_property

from exactq.errors import Refusal
from exactq.laws.batch_process import BatchProcess
from exactq.laws.streams import MarkovianStream, Stream, markovian, read_matrices, read_stream
from exactq.laws.time import read_time_law
from exactq.models.bmap_g_1.queries import BatchQueue


class BMAPG1(BatchQueue):
    """Batches arrive with the moves of a Markov process, and one server takes the customers in order.

    service: the time law of one service.
    D: a list of matrices. D[k][i][j] is the rate of moves from phase i to phase j that bring k customers.
    arrivals: in place of D, a Poisson rate, an MMPP, a MAP or a time law for the gaps.
    """

    name = "bmap-g-1"

    def __init__(self, *, service: object, D: object = None, arrivals: object = None) -> None:
        super().__init__(D=D, arrivals=arrivals, service=service)
        if (D is None) == (arrivals is None):
            raise Refusal("bmap-g-1 needs one of the keys D (a list of matrices) and arrivals (such as a rate).")
        if D is None:
            self._arrivals: Stream = read_stream(self._given["arrivals"], "arrivals")
        else:
            given = read_matrices(self._given["D"], "D")
            self._arrivals = MarkovianStream(given.restricted_to(given.closed_class("D")))
        self._service = read_time_law(self._given.get("service"), "service")

    @cached_property
    def _process(self) -> BatchProcess:
        return markovian(self._arrivals, "arrivals")
