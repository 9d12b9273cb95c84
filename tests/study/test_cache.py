"""The cache is used where nothing has changed, and never where something has."""

import functools

import numpy as np
import pytest
from helpers import noise
from labs import PAC, POOLED, make_raw, measure, numbers, write_study
from numpy.testing import assert_array_equal
from sklearn.base import clone

import sklearn_cfc as cfc
from sklearn_cfc.study import _digest, _measuring

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


@pytest.fixture
def run(mne, tmp_path, monkeypatch):
    """Measure a study with a warm cache, and return the number of recordings that were measured."""
    calls = []
    work = _measuring._measure
    monkeypatch.setattr(_measuring, "_measure", lambda *a: calls.append(1) or work(*a))

    def n_measured(table=None, estimator=POOLED, **options):
        table = n_measured.table if table is None else table
        fresh = numbers(measure(table, estimator, **options))
        calls.clear()
        assert_array_equal(numbers(measure(table, estimator, memory=tmp_path, **options)), fresh)
        return len(calls)

    n_measured.table = write_study(mne, tmp_path)
    assert n_measured() == 4
    return n_measured


def test_nothing_is_measured_twice(run):
    assert run() == run(run.table[::-1]) == run(run.table[2:], n_jobs=2) == 0
    assert run(estimator=clone(POOLED).set_params(estimator__estimator__n_jobs=2)) == 0


@pytest.mark.parametrize(
    "change",
    [
        lambda raw: raw._data.__setitem__((0, -1), 1e-5),
        lambda raw: raw.annotations.append(3, 0.2, "BAD"),
        lambda raw: raw.annotations.append(3, 1, "BAD", ch_names=[["Cz"]]),
        lambda raw: raw.info["bads"].append("Cz"),
    ],
    ids=["one sample", "annotation", "annotation of a channel", "bad channel"],
)
def test_a_changed_file_is_measured_again(run, mne, change):
    raw = make_raw(mne, 0, depth=0.2)
    change(raw)
    raw.save(run.table["file"][0], fmt="double", overwrite=True)
    assert run() in (1, 2)  # the subject's other recording shares the cuts of its copies


def test_what_read_takes_from_a_side_file_counts(run, mne, tmp_path):
    def read(path):
        raw = mne.io.read_raw(path)
        raw.info["bads"] = (tmp_path / "bads").read_text().split() * path.endswith("r0_raw.fif")
        return raw

    (tmp_path / "bads").write_text("")
    assert run(read=read) == 0
    (tmp_path / "bads").write_text("Cz")
    assert run(read=read) > 0


POWER = 1


def helper(x):
    return np.mean(np.abs(x) ** POWER)


def own_metric(seed, target, factor=1):
    return factor * helper(target)


def test_a_users_metric_counts_with_all_that_it_refers_to(run, monkeypatch):
    def with_method(method):
        return cfc.Pooled(clone(PAC).set_params(method=method))

    assert [run(estimator=with_method(own_metric)) for _ in range(2)] == [4, 0]
    monkeypatch.setitem(globals(), "POWER", 2)
    assert run(estimator=with_method(own_metric)) == 4
    assert run(estimator=with_method(functools.partial(own_metric, factor=2))) == 4
    assert [run(estimator=with_method(lambda a, b, k=k: k * 1.0)) for k in (1, 2, 2)] == [4, 4, 0]


def test_code_counts_wherever_its_user_keeps_it(tmp_path, monkeypatch):
    (tmp_path / "my_lab.py").write_text("FACTOR = 1")
    monkeypatch.syspath_prepend(tmp_path)
    settings = {"factor": 1}

    def imports(x):
        import my_lab

        return my_lab.FACTOR * x

    class Configured:
        SETTINGS = settings

    disguised = functools.wraps(np.std)(lambda x: POWER * x)
    before = [_digest.digest(own) for own in (imports, Configured(), disguised)]
    assert before == [_digest.digest(own) for own in (imports, Configured(), disguised)]
    monkeypatch.setattr("my_lab.FACTOR", 2)
    monkeypatch.setitem(globals(), "POWER", 2)
    settings["factor"] = 2
    assert not set(before) & {_digest.digest(own) for own in (imports, Configured(), disguised)}


def test_a_recording_that_moves_its_subjects_cuts_outdates_the_other(run, mne, rng):
    raw = make_raw(mne, 0)
    raw._data += 3e-5 * noise(rng, raw.n_times, 128, (27, 33))
    raw.save(run.table["file"][0], overwrite=True)
    assert run() == 2


def test_settings_draws_and_the_package_count(run, monkeypatch):
    assert run(estimator=clone(POOLED).set_params(duration=8)) == run(random_state=1) == 4
    monkeypatch.setattr(_digest, "_code_digest", lambda: "another version")
    assert run() == 4


def test_a_mask_is_fitted_once(run):
    masked = cfc.SurrogateMask(POOLED, n_surrogates=19, alpha=0.9)
    assert [run(estimator=masked) for _ in range(2)] == [4, 0]


@pytest.mark.parametrize(
    "damage", [lambda x: x[:-9], lambda x: b"", lambda x: x[:-40] + x[-39:-38] * 40]
)
def test_damaged_entries_are_measured_again(run, tmp_path, damage):
    for entry in (tmp_path / "sklearn_cfc").iterdir():
        entry.write_bytes(damage(entry.read_bytes()))
    assert [run(), run()] == [4, 0]


def test_an_interrupted_run_resumes(run, mne, tmp_path):
    opened = []

    def read(path):
        opened.append(path)
        if len(opened) == 7:
            raise KeyboardInterrupt
        return mne.io.read_raw(path).crop(0, 12)

    with pytest.raises(KeyboardInterrupt):
        measure(run.table, read=read, memory=tmp_path)
    assert run(read=read) == 2


def test_a_cache_that_cannot_be_written_is_refused(run, tmp_path):
    with pytest.raises(OSError, match="cannot be written"):
        measure(run.table, memory=tmp_path / "r0_raw.fif")
