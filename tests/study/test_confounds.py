"""Artefacts and amounts of signal that follow a term, against scipy's tests."""

import numpy as np
import pandas as pd
import pytest
from helpers import doubts
from scipy import stats

from sklearn_cfc.stats._cells import contrasts_of, make_cells
from sklearn_cfc.stats._variables import read_model
from sklearn_cfc.study._measuring.quality import LEFT_OUT, STILL_IN
from sklearn_cfc.study._questions.confounds import name_confounds

SCATTER = np.array([-3.0, -2, -1, 0, 0, 1, 2, 3])


def sentences(x, **columns):
    """Eight subjects are measured at each x."""
    table = pd.DataFrame({"x": np.repeat(x, 8)})
    cells = make_cells(read_model("x", None, table), np.tile(np.arange(8), len(x)), np.arange(8))
    quality = pd.DataFrame(0.0, table.index, [*LEFT_OUT, *STILL_IN, "seconds_unused"])
    quality = quality.assign(seconds=100.0).assign(**columns)
    return name_confounds(cells, ("x",), contrasts_of(cells, ("x",), {}), quality)


@pytest.mark.parametrize(("pvalue", "is_named"), [(0.01, True), (0.03, False)])
def test_the_p_value_allows_for_the_three_contrasts(pvalue, is_named):
    shift = stats.t.isf(pvalue / 2, 7) * stats.sem(4 * SCATTER)
    blinks = 20 + np.concatenate([0 * SCATTER, shift / 2 + 20 * SCATTER[::-1], shift + 4 * SCATTER])
    found = sentences(["a", "b", "c"], blinks_kept=blinks)
    assert len(found) == is_named
    figures = f"c minus a is {shift:+.3g} a minute, beside a mean of {blinks.mean():.3g} a minute"
    assert all(f"{figures} (p = 0.03)" in sentence for sentence in found)


@pytest.mark.parametrize(
    ("column", "harmless", "words"),
    [
        ("blinks_kept", 2, "rate of blinks"),
        ("beats_kept", 2, "pace of the heartbeat"),
        ("mains_kept", 2, "height of the mains"),
        ("pulse_kept", 0.1, "channels with a heartbeat"),
    ],
)
def test_a_sure_difference_is_named_only_if_it_is_large(column, harmless, words):
    between_subjects = np.tile(10 + SCATTER, 2)
    small, large = (between_subjects + np.repeat([0, k * harmless], 8) for k in (0.9, 1.1))
    assert sentences(["a", "b"], **{column: small}) == []
    with doubts() as messages:
        (sentence,) = sentences(["a", "b"], **{column: large})
    assert words in sentence and "p < 0.001" in sentence and not messages


@pytest.mark.parametrize(("slope", "is_named"), [(0.09, False), (0.11, True)])
def test_a_slope_counts_over_two_standard_deviations(slope, is_named):
    blinks = np.tile(10 + SCATTER, 2) + slope * np.repeat([0, 20], 8)
    assert len(sentences([0, 20], blinks_kept=blinks)) == is_named


def test_what_is_left_out_is_a_share_of_all_that_was_recorded():
    lost = np.repeat([0.0, 20], 8)
    (sentence,) = sentences(["a", "b"], seconds_spike=lost, seconds_unused=100 - lost)
    assert "left out as spikes follows x: b minus a is +10%, beside a mean of 5%" in sentence


@pytest.mark.parametrize(("more", "n_sentences"), [(0.5, 0), (2, 1)])
def test_the_amount_of_signal_also_warns_from_one_per_cent(more, n_sentences):
    seconds = 100 + np.tile(SCATTER, 2) + np.repeat([0, more], 8)
    seconds[0] = 0  # which is no amount
    with doubts() as messages:
        found = sentences(["a", "b"], seconds=seconds)
    assert found == messages and len(found) == n_sentences
