"""The methods section says what the estimator does, whatever the estimator is."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from blinks_and_beats import background, pulse
from helpers import SFREQ, coupled, noise
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sklearn_cfc as cfc
from sklearn_cfc.diagnostics import describe_methods

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")
X = coupled(10)
KINDS = [kind for kind in map(vars(cfc).get, cfc.__all__) if hasattr(kind, "_band_arguments")]
RELEASES = Path(__file__).parents[1] / "releases"


def pac(**options):
    bands = {"phase_bands": "theta", "amplitude_bands": (40, 90)}
    return cfc.PhaseAmplitudeCoupling(SFREQ, **{**bands, **options})


def described(estimator, data=X):
    return describe_methods(estimator.fit(data), data)


def assert_says(text, *phrases):
    assert not [phrase for phrase in phrases if phrase not in text], text


@pytest.mark.parametrize("kind", KINDS)
def test_every_measure_gives_its_bands_and_lists_what_it_cites(kind):
    measure = kind(SFREQ)
    text = described(measure)
    body, _, references = text.partition("\n\nReferences\n\n")
    assert_says(body, kind._words, cfc.__version__, f"{SFREQ} Hz")
    for low, high in measure.features_[["target_fmin", "target_fmax"]].to_numpy():
        assert f"{low:.4g}-{high:.4g} Hz" in body
    assert sorted(set(re.findall(r" (\d{4})[;)]", body))) == sorted(
        set(re.findall(r"\((\d{4})\)", references))
    )
    assert sum(other._words == kind._words for other in KINDS) == 1


def test_filters_methods_and_the_stretch():
    def depth(seed, target):
        return np.ptp(np.abs(target))

    measure = pac(method=["modulation_index", depth], n_bins=12, tmin=1, channel_pairs=[(0, 2)])
    text = described(measure.set_params(filter_bank__order=3))
    assert_says(text, "12 phase bins (Tort et al. 2010)", "our own function depth", "order 3")
    assert_says(text, "from ch0 to ch2", "from 1 s to the end", "rests on 3 s", "linear prediction")
    assert_says(text, "10.1152/jn.00106.2010")
    assert "Canolty" not in text and "computed at" not in text
    assert "Morlet wavelet of 7 cycles" in described(pac(filter_bank=cfc.filters.Morlet(7)))
    assert "prediction" not in described(cfc.Bicoherence(SFREQ))


def test_segments_and_lower_rates_are_the_fitted_ones(rng):
    text = described(cfc.Bicoherence(SFREQ, window=0.8, overlap=0.75, n_fft=500, norm="threenorm"))
    assert_says(text, "0.8 s that overlapped by 75%", "0.5 Hz apart", "Shahbazi et al. 2014")
    fast = pac().set_params(sfreq=4000).fit(rng.standard_normal((2, 16000)))
    assert fast._stride > 1
    assert f"computed at {4000 / fast._stride:.4g} Hz" in describe_methods(fast)


def test_the_full_union_has_two_alphas():
    text = described(cfc.make_cfc_union(SFREQ, preset="full"))
    assert_says(text, "alpha is 8.8-12.2 Hz or 8-13 Hz")
    assert "depend on the measure" not in described(cfc.make_cfc_union(SFREQ))


def test_cleaning_and_the_seconds_that_it_leaves(rng):
    data = noise(rng, 25 * 8 * SFREQ, SFREQ).reshape(25, 1, -1)
    data += 5 * np.cos(2 * np.pi * 60 * np.arange(8 * SFREQ) / SFREQ)
    data[0, 0, : 2 * SFREQ] = np.nan  # 2 s and a margin of 0.1 s
    data[1] = np.nan
    text = described(cfc.Cleaned(pac()), data)
    assert_says(text, "subtracted at 60 Hz", "above 4 times", " to 8 s (median 8 s)")
    assert abs(float(re.search(r"rests on ([\d.]+)", text)[1]) - 5.9) < 0.02
    assert_says(text, "5.1% of their signal was left out", "4% of the traces")
    text = described(cfc.Pooled(cfc.Cleaned(pac(), threshold=None), duration=30), [data[2:]])
    assert_says(text, "In the 1 recording, each value rests on 30 s", "first 30 s")
    assert "spikes" not in text
    assert "No mains was removed" in described(cfc.Cleaned(pac()))


def test_surrogates_with_each_scheme_and_its_correction():
    union = make_union(pac(), cfc.WaveformShape(SFREQ, bands="alpha"))
    mask = cfc.SurrogateMask(union, n_surrogates=39, alpha=0.1, correction="fdr", random_state=0)
    text = described(mask)
    assert_says(
        text, "39 surrogates", "different epochs for 3 features", "at random for 6 features"
    )
    assert_says(text, "false discovery", "p <= 0.1", f"left {mask.get_support().sum()} of 9")
    assert_says(described(cfc.SurrogateScore(pac())), "time shifts", "z-score")


def test_namesakes_settings_that_are_switched_off_and_the_windows_stretch():
    assert "(analysis 2 of 2) alone" in described(make_union(pac(), cfc.Cleaned(pac())))
    assert "jackknife=False" in described(cfc.CrossFrequencyDirectionality(SFREQ, jackknife=False))
    windows = cfc.SlidingWindow(pac(tmin=1), window=2, aggregate="mean")
    assert "Each epoch, from 1 s to the end, was cut" in described(windows)


def test_the_counts_of_heartbeats_logarithms_and_scored_subjects(rng):
    data = background(rng, (12, 1, 20 * SFREQ), SFREQ)
    data[:5] += 5 * pulse(rng, 20, SFREQ, 70)[0]
    table = pd.DataFrame({"s": np.arange(12) // 2, "drug": ["off", "on"] * 6})
    cleaned = cfc.Cleaned(pac(method=["modulation_index", "direct"]), heartbeat="auto")
    study = cfc.measure_study(cleaned, data, table, groups="s")
    assert_says(describe_methods(study.test("drug")), "found in 5 of the 12", "1 was taken as")
    result = study.decode("drug", cv=[(np.arange(8), np.arange(8, 12))])
    assert "the 2 subjects that were held out" in result.summary
    assert_says(describe_methods(result), "in 6 subjects", "the 2 subjects that were held out")


def test_a_wrapper_of_one_member_names_it():
    text = described(make_union(cfc.HarmonicMask(pac()), cfc.BandPower(SFREQ)))
    assert_says(text, "This applies to phase-amplitude coupling alone. Phase-amplitude features")


def test_windows_and_summaries():
    regions = cfc.RegionAverage(pac(), regions={"back": ["ch1", "ch2"]})
    text = described(cfc.SlidingWindow(regions, window=2, step=1, aggregate="std"))
    assert_says(
        text, "windows of 2 s as it held, 1 s apart", "back (ch1, ch2)", "standard deviation"
    )
    assert_says(text, "In the 30 windows, each value rests on 2 s")


def test_a_search_over_a_pipeline_gives_the_winner_and_the_other_steps():
    crop = FunctionTransformer(lambda epochs: epochs[..., : 3 * SFREQ])
    model = make_pipeline(crop, pac(), StandardScaler(), LogisticRegression(tol=0.3))
    search = GridSearchCV(model, {"phaseamplitudecoupling__method": ["direct"]}, cv=2)
    text = describe_methods(search.fit(X, np.arange(10) % 2), X)
    assert_says(text, "FunctionTransformer", "Özkurt & Schnitzler", "tol=0.3", "rests on 3 s")
    columns = make_column_transformer((pac(), slice(0, 800))).fit(X[:, 0])
    assert "modulation index" in describe_methods(columns)


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/*.pickle")), ids=lambda p: p.stem)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_stored_estimators_are_described(path):
    model = pickle.loads(path.read_bytes())
    # scikit-learn cannot list the parameters of a classifier that an older version has stored.
    text = describe_methods(model[:1] if path.stem == "pipeline" else model)
    assert "We measured" in text and "passed through" not in text


def test_what_cannot_be_described_is_refused():
    for unfitted in pac(), cfc.Cleaned(pac()), cfc.make_cfc_union(), make_pipeline(pac()):
        with pytest.raises(NotFittedError):
            describe_methods(unfitted)
    with pytest.raises(TypeError, match="holds no measure"):
        describe_methods(StandardScaler())


def raw_of(mne, rng, bads=(), seconds=60):
    info = mne.create_info(["Fz", "Cz", "O1"], SFREQ, "eeg")
    info["bads"] = list(bads)
    return mne.io.RawArray(1e-5 * rng.standard_normal((3, seconds * SFREQ)), info)


def test_what_a_raw_marks_as_bad_is_counted(mne, rng):
    half_bad = raw_of(mne, rng).set_annotations(mne.Annotations([10], [30], ["BAD"]))
    assert_says(described(cfc.Pooled(pac()), [half_bad]), "rests on 30 s", "50% of their signal")
    raws = [raw_of(mne, rng, ["O1"]), raw_of(mne, rng)]
    assert_says(describe_methods(cfc.Pooled(pac()).fit(raws)), "2 channels", "did not use O1,")


def test_sentences_that_depend_on_the_fitted_state():
    grid = pac(phase_bands=[(5, 7), (9, 11)])
    assert "the largest value" in described(cfc.ComodulogramPeak(grid))
    assert "furthest from 0" in described(
        cfc.ComodulogramPeak(grid.set_params(method="cosine_correlation"))
    )
    assert_says(described(pac()), "The phase band was theta", "the amplitude band was 40-90 Hz")
    assert "each phase band" in described(cfc.DrivenAutoregression(SFREQ))
    adaptive = cfc.SurrogateMask(cfc.AdaptivePhaseAmplitudeCoupling(SFREQ), n_surrogates=19)
    assert_says(described(adaptive), "every second row", "mean over the rest")
    ragged = [*X[:9], X[9, :, :800]]
    mask = cfc.SurrogateMask(pac(), surrogate="epoch_shuffle", n_surrogates=19)
    assert "1 row had no epochs to exchange" in described(mask, ragged)
    assert "exchange" not in described(mask)
    assert "Jurhar" in described(cfc.BispectralDelay(SFREQ, antisymmetric=True))
    assert "Bruns & Eckhorn" in described(pac(method="envelope_correlation"))


def test_a_study_and_its_results(mne, rng):
    raws = [raw_of(mne, rng, ["O1"] * (number == 3), seconds=20) for number in range(12)]
    raws[0].set_annotations(mne.Annotations([2], [12], ["BAD"]))
    table = pd.DataFrame({"s": np.arange(12) // 2, "drug": ["off", "on"] * 6, "z": rng.random(12)})
    cleaned = cfc.Cleaned(pac(), blinks=["Fz"], heartbeat="auto")
    estimator = make_pipeline(cfc.Pooled(cleaned), SelectKBest(k=2))
    study = cfc.measure_study(estimator, raws, table, groups="s")
    text = describe_methods(study)
    assert_says(text, "12 recordings", "5% as marked bad", "O1 in 1.", "slow waves in Fz")
    assert_says(text, "Heartbeats were found in 0 of the 12", "8 to 20 s")
    part = describe_methods(study.select("s > 0", features="seed_channel == 'Cz'"))
    assert_says(part, "Only 10 of the 12", "took 1 feature, where 3")
    assert "Only" not in text and "tested" not in text

    result = pickle.loads(pickle.dumps(study.test("drug", covariates="z", correction="fdr")))
    text = describe_methods(result)
    assert_says(text, "drug in 6 subjects", "3 features", "a factor (off, on) within subjects")
    assert_says(
        text, "adjusted for z", "All features were taken as logarithms", "all 64 ways", "false disc"
    )
    assert_says(text, "rested on 5 to 6 of them", "were: on minus off.")
    assert_says(text, "two copies", "over their background.", "Cameron AC", "Bell RM")
    text = describe_methods(study.decode("drug"))
    assert_says(text, "drug (off, on)", "6 folds", "one-sided", "fitted SelectKBest(k=2) anew")
    assert_says(text, "balanced accuracy", "Missing values", "Fourier phases")

    elsewhere = cfc.Study(study.values, table, groups="s")
    assert_says(describe_methods(elsewhere.test("z")), "elsewhere", "No control", "as a slope")
    text = describe_methods(elsewhere.decode("z"))
    assert "ridge" in text and "The gain" not in text and "copies" not in text
    with pytest.raises(TypeError, match="Leave X out"):
        describe_methods(study, raws)


def test_the_results_of_the_two_comparisons():
    data = coupled(18)
    y, groups = np.arange(18) % 3, np.arange(18) // 3
    result = cfc.stats.compare_conditions(pac(), data, y, groups=groups, n_permutations=20)
    assert_says(describe_methods(result), "18 epochs", "20 random draws", "clearest contrast")
    baseline = cfc.BandPower(SFREQ)
    mask = cfc.HarmonicMask(pac())
    result = cfc.decoding.compare_with_power(mask, data, y, groups=groups, baseline=baseline, cv=3)
    assert_says(describe_methods(result), "3 folds", "on BandPower(", "fitted the estimator above")
