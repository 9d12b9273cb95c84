"""measure_study on files as labs have them."""

import pickle
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, doubts, warns_once
from labs import CAP, PAC, POOLED, SFREQ, make_raw, measure, numbers, write_study
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.preprocessing import FunctionTransformer

import sklearn_cfc as cfc


def test_values_are_those_of_the_estimator(mne, tmp_path):
    table = write_study(mne, tmp_path)
    study = measure(table)
    model = clone(POOLED)
    assert_same(study.values, model.fit_transform([mne.io.read_raw(own) for own in table["file"]]))
    pd.testing.assert_frame_equal(study.features, model.features_)
    pd.testing.assert_frame_equal(study.metadata, table)
    assert study.recordings["seconds"].tolist() == [16] * 4
    assert "4, of 2 subjects" in repr(study) and "<table>" in study._repr_html_()


def untidy(number, raw):
    if number == 1:
        raw.info["bads"] = ["Cz"]
    if number == 2:
        raw.drop_channels("Fz").reorder_channels(["Oz", "Cz", "Pz"]).rename_channels({"Pz": "PZ"})


def test_a_bad_or_absent_channel_is_missing_in_its_recording_alone(mne, tmp_path):
    expected = measure(write_study(mne, tmp_path)).values
    expected.iloc[1, 1] = expected.iloc[2, 0] = np.nan
    with doubts() as messages:
        study = measure(write_study(mne, tmp_path, change=untidy))
    pd.testing.assert_frame_equal(study.values, expected)
    assert len(messages) == 1 and "2 of 4 recordings" in messages[0]
    assert study.recordings["bad_channels"].tolist() == ["", "Cz", "", ""]
    assert study.recordings["absent_channels"].tolist() == ["", "", "Fz", ""]
    assert np.nanmin(numbers(study)) > -20 and np.isnan(numbers(study)[1]).mean() == 1 / 4


@pytest.mark.filterwarnings("ignore:.*lack a channel")
def test_regions_average_the_channels_that_each_recording_has(mne, tmp_path):
    table = write_study(mne, tmp_path, change=untidy)
    by_channel = measure(table).values
    regions = cfc.RegionAverage(POOLED, regions={"front": CAP[:2], "back": CAP[2:]})
    assert_allclose(measure(table, regions).values.iloc[:, 0], by_channel.iloc[:, :2].mean(axis=1))


@pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")
@pytest.mark.parametrize(
    "estimator", [POOLED, cfc.SurrogateMask(POOLED, n_surrogates=19, alpha=0.9)], ids=["", "mask"]
)
def test_order_threads_units_and_paths_change_no_number(mne, tmp_path, estimator):
    table = write_study(mne, tmp_path, change=untidy)
    expected = numbers(measure(table, estimator))
    order = [2, 0, 3, 1]
    assert_allclose(numbers(measure(table.iloc[order], estimator, n_jobs=2)), expected[order], 1e-9)
    raws = [mne.io.read_raw(own, preload=True) for own in table["file"]]
    assert_allclose(numbers(measure(table, estimator, raws)), expected, 1e-9)
    louder = [raw.apply_function(lambda x: 1024 * x) for raw in raws]
    assert_allclose(numbers(measure(table, estimator, louder))[:, :16], expected[:, :16], 1e-5)
    assert not np.allclose(
        numbers(measure(table, estimator, random_state=1)), expected, equal_nan=True
    )


def test_all_files_at_fault_are_named_at_once(mne, tmp_path):
    table = write_study(mne, tmp_path, 3, lambda number, raw: number == 4 and raw.resample(100))
    (tmp_path / "r0_raw.fif").unlink()
    (tmp_path / "r3_raw.fif").write_text("not a recording")
    with pytest.raises(ValueError, match="3 of 6") as caught:
        measure(table)
    lines = str(caught.value).splitlines()[1:]
    assert [line.split("_raw")[0][-2:] for line in lines] == ["r0", "r3", "r4"]
    assert "no such file" in lines[0] and "100 Hz" in lines[2]


def test_recordings_that_are_too_short_are_all_named(mne, tmp_path):
    table = write_study(mne, tmp_path, change=lambda number, raw: number % 2 and raw.crop(0, 5))
    with pytest.raises(ValueError, match=r"(?s)2 of 4.*r1_raw.*r3_raw"):
        measure(table, cfc.Pooled(clone(PAC).set_params(tmax=10)))


def fails_on_a_loud_one(seed, target):
    if np.abs(target).max() > 1:
        raise RuntimeError("too loud")
    return np.abs(target).mean()


def test_a_failure_midway_names_its_file_and_keeps_the_others(mne, tmp_path):
    table = write_study(
        mne, tmp_path, change=lambda k, raw: k == 1 and raw.apply_function(lambda x: 1e6 * x)
    )
    with pytest.raises(ValueError, match=r"r1_raw.*too loud") as caught:
        measure(table, cfc.Pooled(clone(PAC).set_params(method=fails_on_a_loud_one)))
    assert caught.value.study.metadata["file"].tolist() == table["file"][[0, 2, 3]].tolist()
    assert caught.value.study.recordings.index.tolist() == [0, 2, 3]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda table: {"table": table[1:], "X": table["file"]}, "a line for each of the 4"),
        (lambda table: {"table": table.rename(columns={"subject": "Subject"})}, "Did you mean"),
        (lambda table: {"table": table.assign(subject=["a", None, "b", "b"])}, "missing in 1 line"),
        (lambda table: {"table": table.assign(subject=["s1", "s1 ", "b", "b"])}, "has both"),
        (lambda table: {"table": table, "X": table["file"][::-1]}, "another order"),
        (lambda table: {"table": table, "X": table["file"].tolist()[::-1]}, "another order"),
        (lambda table: {"table": table.assign(file=["a.fif", None, "b", "c"])}, "missed visits"),
        (lambda table: {"table": table, "estimator": PAC}, "wrap the estimator in Pooled"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(mne, tmp_path, spoil, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        measure(**spoil(write_study(mne, tmp_path)))


def test_a_file_that_is_listed_twice_warns(mne, tmp_path):
    with warns_once("repeats"):
        measure(write_study(mne, tmp_path).iloc[[0, 1, 2, 2]])


def test_epochs_get_their_line_and_their_own_metadata(mne, tmp_path):
    table = write_study(mne, tmp_path)

    def cut(path):
        epochs = mne.make_fixed_length_epochs(mne.io.read_raw(path), 4, preload=True)
        epochs.metadata = pd.DataFrame({"trial": range(4)})
        return epochs.drop([0] if "r1" in path[-10:] else [])

    study = measure(table, PAC, read=cut)
    assert study.metadata["trial"].tolist()[3:8] == [3, 1, 2, 3, 0]
    assert study.metadata["drug"].tolist()[3:8] == ["off", "on", "on", "on", "off"]
    assert study.recordings["seconds"].tolist() == [16, 12, 16, 16]
    files = [path.replace("_raw", "-epo") for path in table["file"]]
    for path, file in zip(table["file"], files):
        cut(path).save(file, fmt="double")
    assert_same(measure(table.assign(file=files), PAC).values, study.values)
    with pytest.raises(ValueError, match="'trial', and they disagree"):
        measure(table.assign(trial=1), PAC, read=cut)


def test_brainvision_files_with_their_markers(mne, tmp_path):
    pytest.importorskip("pybv")
    raw = make_raw(mne, 0)
    mne.export.export_raw(tmp_path / "a.vhdr", raw, verbose="error")
    table = pd.DataFrame({"file": [tmp_path / "a.vhdr"], "subject": [1]})
    assert_allclose(measure(table).values, clone(POOLED).fit_transform([raw]), 1e-4)


@pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")
def test_edf_files_from_physionet(recordings, mne):
    files = sorted((recordings / "eegmmidb").glob("*.edf"))
    table = pd.DataFrame({"file": files, "subject": [file.name[:4] for file in files]})
    table["eyes"] = ["open", "closed"] * 7
    power = cfc.Pooled(cfc.Cleaned(cfc.BandPower(bands="alpha")))
    study = measure(table, power, read=lambda path: mne.io.read_raw(path).pick(["O1..", "O2.."]))
    assert study.test("eyes").features.eval("effect < 0 and pvalue < 0.05").all()
    assert study.recordings["seconds_constant"].between(0, 1.2).all()


def test_seconds_are_counted_by_cause(mne, tmp_path):
    def spoil(number, raw):
        raw.annotations.append(2, 4, "BAD_movement")
        raw._data[:, 10 * SFREQ : 11 * SFREQ] = 0

    line = measure(write_study(mne, tmp_path, change=spoil)).recordings.iloc[0]
    assert line["seconds_annotation"] == 4 and line["seconds_constant"] == pytest.approx(
        1.25, abs=0.06
    )
    assert line.filter(like="seconds").sum() == pytest.approx(16)


def test_one_warning_for_each_cause(mne, tmp_path):
    def add_spikes(number, raw):
        raw._data[0, 500] += 1e-3 * (number > 0)

    with doubts() as messages:
        study = measure(write_study(mne, tmp_path, change=add_spikes), cfc.Pooled(PAC))
    assert len(messages) == 1 and "3 of 4 recordings" in messages[0] and "{" not in messages[0]
    assert study.recordings["warnings"].tolist() == ["", "spikes", "spikes", "spikes"]


def log_variance(X):
    return np.log(X.var(axis=-1))


def test_other_peoples_transformers_get_the_complete_channels(mne, tmp_path):
    table = write_study(mne, tmp_path, change=untidy)
    with warns_once("only the channels that all"):
        study = measure(table, FunctionTransformer(log_variance))
    expected = [
        log_variance(make_raw(mne, k, 0.2 + 0.6 * (k % 2)).get_data()[2:]) for k in range(4)
    ]
    assert_allclose(study.values, expected)
    arrays = np.random.default_rng(0).standard_normal((4, 2, 512))
    assert measure(table, FunctionTransformer(log_variance), arrays, sfreq=SFREQ).values.shape == (
        4,
        2,
    )


def test_a_pickle_is_plain_and_has_no_signal(mne, tmp_path):
    table = write_study(mne, tmp_path).astype({"drug": pd.CategoricalDtype(["on", "off"])})
    study = measure(table)
    stored = pickle.dumps(study)
    assert len(stored) < 8 * 16 * SFREQ * len(CAP) / 2 and b"pandas" not in stored
    opened = pickle.loads(stored)
    for name in "values", "metadata", "features", "recordings":
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(study, name))
    with pytest.raises(ValueError, match="Upgrade"):
        opened.__setstate__({**study.__getstate__(), "_format": 99})


def test_memory_does_not_grow_with_the_recordings(mne):
    def peak(n_recordings):
        table = pd.DataFrame({"subject": range(n_recordings)})
        tracemalloc.start()
        measure(
            table, X=list(range(n_recordings)), read=lambda seed: make_raw(mne, seed, seconds=240)
        )
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(1)  # compiles
    assert peak(8)[0] - peak(2)[0] < 2 * 8 * 240 * SFREQ * len(CAP)


def test_dask_workers_open_their_own_files(mne, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    table = write_study(mne, tmp_path)
    masked = cfc.SurrogateMask(POOLED, n_surrogates=19, alpha=0.9)
    expected = numbers(measure(table, masked))
    monkeypatch.setattr(mne.io, "read_raw", lambda *_, **__: pytest.fail("opened by the client"))
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with distributed.Client(dashboard_address=None, **options), joblib.parallel_config("dask"):
        assert_allclose(numbers(measure(table, masked, n_jobs=2, memory=tmp_path)), expected, 1e-9)


def test_the_progress_bar_counts_recordings(mne, tmp_path, capsys):
    measure(write_study(mne, tmp_path), verbose=True)
    assert "Measuring: 100%" in (shown := capsys.readouterr().err) and "4/4" in shown


def test_the_simulated_study_is_untidy_and_spares_other_files(mne, tmp_path):
    visits = cfc.datasets.make_drug_study(tmp_path, 2, duration=4, random_state=0)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "visits.csv"), visits)
    assert visits.groupby("subject").size().tolist() == [6, 4]
    assert mne.io.read_info(visits["file"][6])["bads"]
    cfc.datasets.make_drug_study(tmp_path, 2, duration=4)
    make_raw(mne, 0).save(visits["file"][3], overwrite=True)
    with pytest.raises(FileExistsError, match="not simulated"):
        cfc.datasets.make_drug_study(tmp_path, 2, duration=4)


def test_there_is_no_progress_bar_unless_it_is_asked_for(mne, tmp_path, capsys):
    measure(write_study(mne, tmp_path))
    assert "Measuring" not in capsys.readouterr().err
