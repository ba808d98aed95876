"""What the first release stored. These bytes never change: every later release must still open them."""

import pickle

import exactq

RESULT = (
    b"cexactq.arithmetic.result\n_restore\np0\n((V1.5118e-421\np1\nV1.5117e-421\np2\nV1.5118e"
    b"-421\np3\ntp4\nVcertified\np5\nI5\nVstable\np6\ntp7\nRp8\n."
)
MODEL = (
    b"cexactq.models.base\n_restore\np0\n(cexactq.models.onoff_batch\nOnOffBatch\np1\n(dp2\nV"
    b"burst\np3\n(lp4\ncfractions\nFraction\np5\n(I3\nI4\ntp6\nRp7\nag5\n(I1\nI4\ntp8\nRp9\nasVbatch\n"
    b"p10\n(dp11\nV2\np12\ng5\n(I1\nI1\ntp13\nRp14\nsstp15\nRp16\n."
)


def test_a_pickled_result():
    result = pickle.loads(RESULT)
    assert (result.value, result.lower, result.upper) == ("1.5118e-421", "1.5117e-421", "1.5118e-421")
    assert (result.guarantee, result.digits, result.method) == ("certified", 5, "stable")


def test_a_pickled_model():
    assert pickle.loads(MODEL) == exactq.OnOffBatch(burst=[0.75, 0.25], batch={2: 1})
