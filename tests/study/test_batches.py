"""Signals in memory are cut into batches, which change no number."""

import pickle

import numpy as np
import pandas as pd
from helpers import pac
from labs import numbers
from numpy.testing import assert_allclose, assert_array_equal

import sklearn_cfc as cfc
from sklearn_cfc._input.gate import as_epochs
from sklearn_cfc.study._reading import batches


def test_epochs_are_cut_by_their_samples_and_travel_without_the_others(rng, monkeypatch):
    X = rng.standard_normal((6, 3, 1000))
    table = pd.DataFrame({"s": range(6)})
    whole = cfc.measure_study(pac(), X, table, groups="s")
    monkeypatch.setattr(batches, "_BATCH_SAMPLES", 6000)
    slices = batches.slice_rows(as_epochs(X))
    assert [part.name for part in slices] == ["epochs 0 to 1", "epochs 2 to 3", "epochs 4 to 5"]
    sent = pickle.dumps(slices[1].portable())
    assert len(sent) < X.nbytes / 2
    assert_array_equal(pickle.loads(sent).open().epochs.read(np.arange(2), np.arange(3)), X[2:4])
    assert_allclose(numbers(cfc.measure_study(pac(), X, table, groups="s")), numbers(whole))
