import random
from fractions import Fraction

import pytest
from oracles.markovian import random_matrices, slotted_queue
from support import assert_holds

from exactq import DBMAPD1, OnOffBatch, Refusal


def as_matrices(burst, batch):
    phases = range(len(burst))
    off = [[burst[j] if i == 0 else 0 for j in phases] for i in phases]
    return [off, *([[mass if j == i - 1 else 0 for j in phases] for i in phases] for mass in batch)]


@pytest.mark.parametrize("seed", range(20))
def test_balls_hold_the_values_of_the_whole_chain(seed):
    rng = random.Random(seed)
    matrices = random_matrices(rng, rng.randint(1, 4), rng.randint(2, 3), slotted=True)
    queue, masses = DBMAPD1(D=matrices).queue, slotted_queue(matrices, 60)
    for options in ({"precision": rng.randint(20, 64)}, {"digits": 12}):
        for k, (mass, tail) in enumerate(
            zip(queue.pmf(range(5), **options), queue.sf(range(5), **options), strict=True)
        ):
            assert_holds(mass, masses[k], slack="1e-15")
            assert_holds(tail, sum(masses[k + 1 :]), slack="1e-15")
        assert_holds(queue.moment(2, **options), sum(k * k * mass for k, mass in enumerate(masses)), slack="1e-15")


@pytest.mark.parametrize(
    ("burst", "batch"),
    [
        (["0.8", "0.1", "0.05", "0.05"], ["0.4", "0.4", "0.2"]),
        (["0.501", "0", "0.499"], ["0", "1"]),  # Load 0.999.
        (["0", "0", "1"], ["0.9", "0", "0.1"]),  # The phases have period 3.
    ],
)
def test_the_on_off_queue_gives_the_same_answers(burst, batch):
    general, special = DBMAPD1(D=as_matrices(burst, batch)).queue, OnOffBatch(burst=burst, batch=batch).queue
    assert general.pmf(range(9), exact=True) == special.pmf(range(9), exact=True)
    assert general.var(exact=True) == special.var(exact=True)
    assert general.sf([50, 10**18], digits=25) == special.sf([50, 10**18], digits=25)
    assert general.decay_rate() == special.decay_rate()
    assert general.isf(1e-30) == special.isf(1e-30)


def test_periodic_phases_whose_g_is_a_permutation():
    # The phases alternate, and only even batches of surplus arrive, so each fall of the level swaps the phase.
    swap = [[[0, p], [p, 0]] for p in (Fraction(1001, 2000), 0, Fraction(999, 2000))]
    queue, ratio = DBMAPD1(D=swap).queue, Fraction(999, 1001)
    assert_holds(queue.sf(40), ratio**41)
    assert_holds(queue.mean(), ratio / (1 - ratio))


def test_a_bounded_queue():
    burst_then_pause = [[[0, 0, 0], [0, 0, 1], [1, 0, 0]], [[0] * 3] * 3, [[0, 1, 0], [0] * 3, [0] * 3]]
    queue = DBMAPD1(D=burst_then_pause).queue
    assert [result.value for result in queue.sf([0, 1], digits=5)] == ["0.33333", "0"]
    assert queue.isf(0) == 1


def test_refusals():
    with pytest.raises(Refusal, match=r"row 0 of D sums to 0\.9"):
        DBMAPD1(D=[[[0.5]], [[0.4]]])
    with pytest.raises(Refusal, match="load is 1,"):
        DBMAPD1(D=[[[0.5]], [[0]], [[0.5]]]).queue.mean()
    with pytest.raises(Refusal, match="rational"):
        DBMAPD1(D=random_matrices(random.Random(1), 3, 2, slotted=True)).queue.mean(exact=True)
