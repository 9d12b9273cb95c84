"""The cache is used where nothing has changed, and never where something has."""

import errno
import functools
import threading
import types
from pathlib import Path

import numpy as np
import pytest
from helpers import noise, warns_once
from labs import PAC, POOLED, make_raw, measure, numbers, write_study
from numpy.testing import assert_array_equal
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sklearn_cfc as cfc
from sklearn_cfc._anatomy.extractors import Extractor
from sklearn_cfc.study._cache import keys
from sklearn_cfc.study._cache.behaviour import digest_extractors
from sklearn_cfc.study._cache.store import Cache
from sklearn_cfc.study._measuring import batch, fitting

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


@pytest.fixture
def run(mne, tmp_path, monkeypatch):
    """Measure a study with a warm cache, and return the number of recordings that were measured."""
    calls = []
    work = batch._measure
    monkeypatch.setattr(batch, "_measure", lambda *a: calls.append(1) or work(*a))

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


def with_method(method):
    return cfc.Pooled(clone(PAC).set_params(method=method))


def test_a_users_metric_counts_with_all_that_it_refers_to(run, monkeypatch):
    assert [run(estimator=with_method(own_metric)) for _ in range(2)] == [4, 0]
    monkeypatch.setitem(globals(), "POWER", 2)
    assert run(estimator=with_method(own_metric)) == 4
    assert run(estimator=with_method(functools.partial(own_metric, factor=2))) == 4
    assert [run(estimator=with_method(lambda a, b, k=k: k * 1.0)) for k in (1, 2, 2)] == [4, 4, 0]


def test_a_metric_in_a_list_or_in_disguise_counts_too(run):
    def disguised(power):
        return functools.wraps(own_metric)(lambda seed, target: np.mean(np.abs(target) ** power))

    counts = [
        run(estimator=with_method(["modulation_index", disguised(power)])) for power in (1, 2, 2)
    ]
    assert counts == [4, 4, 0]


def test_source_text_and_arguments_count_where_the_test_signal_shows_nothing(run):
    def capped(seed, target, most=np.inf):
        return min(len(seed), most)

    assert run(estimator=with_method(lambda seed, target: 1.0 * (len(seed) > 0))) == 4
    assert run(estimator=with_method(lambda seed, target: 1.0 * (len(seed) > 9))) == 4
    methods = [functools.partial(capped, most=most) for most in (10**6, 10**7, 10**7)]
    assert [run(estimator=with_method(method)) for method in methods] == [4, 4, 0]

    def factory(most):
        return lambda seed, target: min(len(seed), *most)

    assert [run(estimator=with_method(factory([most]))) for most in (10**6, 10**7)] == [4, 4]


def moments(X):
    return np.mean(np.abs(X) ** POWER, axis=-1)


def compressed(X):
    return np.sign(X) * np.abs(X) ** (1 / POWER)


@pytest.mark.parametrize(
    "estimator",
    [
        make_union(POOLED, FunctionTransformer(moments)),
        make_pipeline(
            FunctionTransformer(compressed), cfc.Pooled(clone(PAC).set_params(sfreq=128))
        ),
    ],
    ids=["beside ours", "before ours"],
)
def test_other_peoples_steps_count_by_what_they_do(run, monkeypatch, estimator):
    assert [run(estimator=estimator) for _ in range(2)] == [4, 0]
    monkeypatch.setitem(globals(), "POWER", 2)
    assert run(estimator=estimator) == 4


def test_a_step_that_takes_only_the_length_of_its_fit_is_cached(run, mne):
    def read(path):
        return mne.concatenate_raws([mne.io.read_raw(path), mne.io.read_raw(path)])

    by_position = FunctionTransformer(lambda X: X[:, :, 4000])
    assert [run(estimator=by_position, read=read) for _ in range(2)] == [4, 0]


def test_what_a_step_has_learned_counts_where_the_test_signal_shows_nothing(run):
    class Share(TransformerMixin, BaseEstimator):
        def fit(self, X, y=None):
            self.limit_ = 1e6 * np.std(X)
            return self

        def transform(self, X):
            return np.mean((self.limit_ < 1e6 * X) & (1e-3 + self.limit_ > 1e6 * X), axis=-1)

    assert [run(table, Share()) for table in (run.table[:2], run.table, run.table)] == [2, 4, 0]


def test_a_change_at_the_end_of_long_rows_counts(run, mne, monkeypatch):
    def read(path):
        return mne.concatenate_raws([mne.io.read_raw(path), mne.io.read_raw(path)])

    early = FunctionTransformer(lambda X: X[..., : 3000 + POWER].std(axis=-1))
    assert run(estimator=early, read=read) == 4
    monkeypatch.setitem(globals(), "POWER", 2)
    assert run(estimator=early, read=read) == 4


def test_table_steps_outdate_nothing(run):
    assert run(estimator=make_pipeline(POOLED, StandardScaler())) == 0


def test_what_cannot_be_told_apart_is_not_cached(run, tmp_path):
    locked = functools.partial(lambda seed, target, lock: helper(target), lock=threading.Lock())
    locked.__deepcopy__ = lambda memo: locked
    with warns_once("not cached"):
        measure(run.table, with_method(locked), memory=tmp_path)
    assert run(estimator=with_method(locked)) == 4


@pytest.mark.parametrize(("kind", "n_outdated"), [("stim", 1), ("eog", 1), ("eeg", 4)])
def test_a_new_channel_outdates_other_recordings_only_if_it_is_measured(run, mne, kind, n_outdated):
    raw = make_raw(mne, 0, depth=0.2)
    extra = mne.io.RawArray(raw.get_data([0])[:, ::-1], mne.create_info(["X"], 128, kind))
    raw.add_channels([extra]).save(run.table["file"][0], fmt="double", overwrite=True)
    assert run() == n_outdated


def test_a_recording_that_moves_its_subjects_cuts_outdates_the_other(run, mne, rng):
    raw = make_raw(mne, 0)
    raw._data += 3e-5 * noise(rng, raw.n_times, 128, (27, 33))
    raw.save(run.table["file"][0], overwrite=True)
    assert run() == 2


def test_settings_draws_and_the_package_count(run, monkeypatch):
    assert run(estimator=clone(POOLED).set_params(duration=8)) == run(random_state=1) == 4
    monkeypatch.setattr(keys, "_code_digest", lambda: b"another version")
    assert run() == 4


def test_a_mask_is_fitted_once(run, tmp_path, monkeypatch):
    masked = cfc.SurrogateMask(POOLED, n_surrogates=19, alpha=0.9)
    assert [run(estimator=masked) for _ in range(2)] == [4, 0]
    monkeypatch.setattr(fitting, "fit_extractors", None)
    study = measure(run.table, make_pipeline(masked, StandardScaler()), memory=tmp_path)
    assert study.estimator[0].n_features_in_ == 4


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


def test_a_cache_that_cannot_be_made_costs_nothing(run, tmp_path):
    with warns_once("cannot be written"):
        study = measure(run.table, memory=tmp_path / "r0_raw.fif")
    assert_array_equal(numbers(study), numbers(measure(run.table)))


def refuse(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_cache_that_can_only_be_read_is_read(run, monkeypatch):
    monkeypatch.setattr(Path, "touch", refuse)
    assert [run(), run(random_state=1), run(random_state=1)] == [0, 4, 4]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_disk_that_fills_up_costs_nothing_and_leaves_no_part(run, tmp_path, monkeypatch, n_jobs):
    monkeypatch.setattr(Path, "replace", refuse)
    with warns_once("No space left"):
        study = measure(run.table, memory=tmp_path / "new", n_jobs=n_jobs)
    assert_array_equal(numbers(study), numbers(measure(run.table)))
    assert not list((tmp_path / "new" / "sklearn_cfc").iterdir())


@pytest.mark.filterwarnings("error")
def test_an_entry_that_another_process_has_written_and_holds_open_is_no_fault(
    tmp_path, monkeypatch
):
    cache = Cache.at(tmp_path)
    cache.put("key", [1])
    monkeypatch.setattr(Path, "replace", refuse)
    cache.put("key", [1])
    assert cache.get("key") == [1] and len(list(cache.folder.iterdir())) == 1


@pytest.mark.parametrize("limits", [(30, 60), (1e-6, 3e-6), (1e-13, 3e-13)])
def test_a_threshold_shows_in_the_units_of_eeg_and_of_meg(limits):
    names = set()
    settings = types.SimpleNamespace()

    def metric(seed, target):
        return np.mean(
            (settings.limit < 10 * np.abs(seed)) & (np.abs(target) < 99 * settings.limit)
        )

    def step(X):
        return np.mean((settings.limit < X) & (99 * settings.limit > X), axis=-1)

    for settings.limit in limits:
        for transformer in with_method(metric), FunctionTransformer(step):
            names.add(digest_extractors([Extractor(transformer)], n_channels=1, n_times=500))
    assert len(names) == 4
