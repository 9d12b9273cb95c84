"""Each column of each measure, recomputed from its row of ``features_`` by the reference."""

import numpy as np
import pytest
import reference
from helpers import INSIDE, MIDDLE, NAMES, SFREQ, coupled, warns_once
from numpy.testing import assert_allclose
from scipy import signal

import sklearn_cfc as cfc
from sklearn_cfc.metrics._methods import PHASE_AMPLITUDE

X, LONG = coupled(2), coupled(2, duration=24.0)
PAIRS = ["within", "all", [("Oz", "Fz"), ("Cz", "Cz"), ("Fz", "Cz")]]
SLOW, FAST = [(2, 4), "theta"], [(28, 46), (50, 90)]
pytestmark = pytest.mark.usefixtures("full_rate")


def check(measure, compute, rtol=1e-5, atol=1e-7):
    """``compute(row, seed trace, target trace)`` must give each column of the second epoch."""
    filters = hasattr(measure, "filter_bank") or hasattr(measure, "n_cycles")
    if measure.tmin is None:
        measure.set_params(**MIDDLE)
    values = measure.set_params(ch_names=NAMES).fit_transform(LONG)[1]
    traces = dict(zip(NAMES, LONG[1] if filters else LONG[1, :, INSIDE]))
    rows = list(measure.features_.itertuples())
    expected = [compute(row, traces[row.seed_channel], traces[row.target_channel]) for row in rows]
    assert_allclose(values, expected, rtol=rtol, atol=atol)


def edges(row):
    return (row.seed_fmin, row.seed_fmax), (row.target_fmin, row.target_fmax)


def filtered(row, x, y, stretch=INSIDE):
    return (reference.analytic(v, SFREQ, band)[stretch] for v, band in zip((x, y), edges(row)))


def frequency(z, band):
    return reference.frequency(np.angle(z), SFREQ, band)


def bins(band):
    return range(int(band[0]), int(band[1]) + 1)


@pytest.mark.parametrize("pairs", PAIRS, ids=str)
def test_phase_amplitude(pairs):
    def compute(row, x, y):
        slow, fast = filtered(row, x, y)
        phase, amplitude = np.angle(slow), np.abs(fast)
        if row.method == "envelope_correlation":
            return reference.corr(slow.real, amplitude)
        if row.method == "envelope_power":
            return reference.envelope_power(amplitude, SFREQ, edges(row)[0])
        if row.method == "preferred_phase":
            angle = np.angle(reference.vector(phase, amplitude - amplitude.mean()))
            return getattr(np, row.statistic)(angle)
        if row.method == "signed_vector":
            wave = getattr(np, row.statistic)(phase)
            return 2 * np.mean((amplitude / amplitude.mean() - 1) * wave)
        if row.method == "partial_glm":
            return reference.partial_glm(slow, amplitude)
        return reference.PHASE_AMPLITUDE[row.method](phase, amplitude)

    # These three are held against known signals in test_further_methods.py.
    methods = set(PHASE_AMPLITUDE) - {"spline_glm", "time_resolved", "conditional_information"}
    options = {"method": sorted(methods), "channel_pairs": pairs}
    check(
        cfc.PhaseAmplitudeCoupling(SFREQ, phase_bands=SLOW, amplitude_bands=FAST, **options),
        compute,
    )


@pytest.mark.parametrize("start", [2600, 2601])
def test_tmin_and_tmax_cut_after_filtering(start):
    def compute(row, x, y):
        slow, fast = filtered(row, x, y, slice(start, 3301))
        return reference.modulation_index(np.angle(slow), np.abs(fast))

    check(cfc.PhaseAmplitudeCoupling(SFREQ, tmin=start / SFREQ, tmax=13.2), compute)


@pytest.mark.parametrize("ratios", [None, (2, 3), [(1, 5), (1, 6), (2, 5)]], ids=str)
def test_phase_phase(ratios):
    def compute(row, x, y):
        n, m = map(int, (row.statistic or "1:1").split(":"))
        return reference.PHASE_PHASE[row.method](*map(np.angle, filtered(row, x, y)), n, m)

    options = {"method": list(reference.PHASE_PHASE), "ratios": ratios, "channel_pairs": [(0, 1)]}
    check(
        cfc.PhasePhaseCoupling(SFREQ, low_bands=SLOW, high_bands=["alpha", "beta"], **options),
        compute,
    )


def test_default_ratios_are_the_nearest_small_ones():
    measure = cfc.PhasePhaseCoupling(
        SFREQ, low_bands=(9, 11), high_bands=[(14, 16), (19, 23), (24, 26), (60, 82)]
    )
    assert measure.fit(X[:, 0]).features_["statistic"].tolist() == ["2:3", "1:2", "2:5", "1:7"]


@pytest.mark.parametrize("pairs", PAIRS, ids=str)
def test_amplitude_amplitude(pairs):
    formulas = {
        "correlation": reference.corr,
        "power_correlation": lambda a, b: reference.power_correlation(a, b, SFREQ),
        "phase_locking": lambda a, b: abs(
            reference.vector(reference.envelope_phase(a) - reference.envelope_phase(b))
        ),
        "mutual_information": reference.information,
    }
    measure = cfc.AmplitudeAmplitudeCoupling(SFREQ, method=list(formulas), channel_pairs=pairs)
    check(measure, lambda row, x, y: formulas[row.method](*map(np.abs, filtered(row, x, y))))


def test_phase_frequency():
    def compute(row, x, y):
        slow, fast = filtered(row, x, y)
        return reference.PHASE_AMPLITUDE[row.method](np.angle(slow), frequency(fast, edges(row)[1]))

    methods = [
        "glm",
        "cosine_correlation",
        "normalized_direct",
        "modulation_index",
        "mutual_information",
    ]
    check(cfc.PhaseFrequencyCoupling(SFREQ, method=methods, channel_pairs=PAIRS[2]), compute)


@pytest.mark.parametrize("kind", [cfc.AmplitudeFrequencyCoupling, cfc.FrequencyFrequencyCoupling])
def test_couplings_of_frequency(kind):
    formulas = {"correlation": reference.corr, "mutual_information": reference.information}

    def compute(row, x, y):
        (seed, target), bands = filtered(row, x, y), edges(row)
        first = np.abs(seed) if row.measure == "afc" else frequency(seed, bands[0])
        return formulas[row.method](first, frequency(target, bands[1]))

    check(kind(SFREQ, method=list(formulas), channel_pairs=PAIRS[2]), compute)


def test_harmonic_locking():
    def compute(row, x, y):
        slow, fast = filtered(row, x, y)
        return reference.harmonic_locking(np.angle(slow), fast, {46: 10, 90: 18}[row.target_fmax])

    check(
        cfc.HarmonicLocking(SFREQ, phase_bands="theta", amplitude_bands=FAST, channel_pairs="all"),
        compute,
    )


def statistic(name, tile, transform=np.abs):
    """``tile`` maps (f1, f2) to a complex value."""
    sizes = {point: transform(value) for point, value in tile.items()}
    best = max(sizes, key=lambda point: round(sizes[point] / max(sizes.values()), 10))
    angle = np.angle(sum(tile.values()))
    results = {
        "peak": sizes[best],
        "peak_f1": best[0],
        "peak_f2": best[1],
        "cos": np.cos(angle),
        "sin": np.sin(angle),
    }
    return (
        np.mean(list(sizes.values()))
        if name in ("mean", "full")
        else results.get(name, results.get(name[-3:]))
    )


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (cfc.Bispectrum, {"channel_pairs": "all"}),
        (cfc.Bispectrum, {"log": False, "antisymmetric": True, "channel_pairs": [(0, 1)]}),
        (cfc.Bicoherence, {}),
        (cfc.Bicoherence, {"norm": "triple_product", "squared": True, "channel_pairs": PAIRS[2]}),
        (cfc.Bicoherence, {"norm": "hagihira", "channel_pairs": "between"}),
        (
            cfc.Bicoherence,
            {"norm": "threenorm", "antisymmetric": True, "channel_pairs": [(2, 0), (2, 1)]},
        ),
    ],
)
def test_bispectral(kind, options):
    anti = options.get("antisymmetric", False)
    measure = kind(
        SFREQ,
        f1_bands=[(5, 7)] if anti else [(5, 7), (36, 37)],
        f2_bands=[(30, 38)] if anti else [(5, 7), (30, 38)],
        statistic=["peak", "full", "mean", "biphase"],
        **options,
    )

    def compute(row, x, y):
        spectra = reference.segments(x, SFREQ), reference.segments(y, SFREQ)
        first, second = map(bins, edges(row))
        norm = getattr(measure, "norm", None)
        tile = {
            (a, b): reference.bispectrum(*spectra, a, b, norm, anti) for a in first for b in second
        }
        value = statistic(row.statistic, tile, lambda z: abs(z) ** (1 + options.get("squared", 0)))
        return np.log10(value) if row.method == "log" and "_" not in row.statistic else value

    check(measure, compute)


def test_bispectrum_of_three_locked_cosines():
    t = np.arange(2000) / SFREQ
    x = 2 * np.cos(12 * np.pi * t) + 3 * np.cos(40 * np.pi * t) + 5 * np.cos(52 * np.pi * t - 1)
    measure = cfc.Bispectrum(
        SFREQ, f1_bands="theta", f2_bands="beta", statistic=["peak", "biphase"], log=False
    )
    assert_allclose(measure.fit_transform([x])[0, :3], [30, 6, 20])
    angle = measure.set_params(f1_bands=(5.5, 6.5), f2_bands=(19.5, 20.5)).fit_transform([x])[0, 3:]
    assert_allclose(angle, [np.cos(1), np.sin(1)])


def test_waveform_shape_tells_the_four_asymmetries():
    shapes = [
        cfc.datasets.make_sawtooth(duration=20, sfreq=SFREQ, phase=k * np.pi / 2, random_state=0).X[
            0
        ]
        for k in range(4)
    ]
    values = cfc.WaveformShape(SFREQ, bands="alpha").fit_transform(shapes)
    assert_allclose(values, [[1, 0], [0, -1], [-1, 0], [0, 1]], atol=0.15)
    slope = np.diff(signal.savgol_filter(shapes[3][0], 7, 2))
    assert np.mean(slope > 0) > 0.55  # where rise_decay is positive, rising takes longer


@pytest.mark.parametrize(("envelope", "squared"), [("amplitude", False), ("power", True)])
def test_cross_frequency_coherence(envelope, squared):
    def compute(row, x, y):
        tile = {}
        for carrier in bins(edges(row)[1]):
            series = reference.hann_envelope(y, SFREQ, carrier, 5)[INSIDE] ** (
                1 + (envelope == "power")
            )
            values = reference.coherency(
                reference.segments(x[INSIDE], SFREQ), reference.segments(series, SFREQ)
            )
            tile.update({(f, carrier): values[f] for f in bins(edges(row)[0])})
        return statistic(row.statistic, tile, lambda z: abs(z) ** (1 + squared))

    options = {"statistic": ["mean", "full", "phase"], "envelope": envelope, "squared": squared}
    measure = cfc.CrossFrequencyCoherence(
        SFREQ, phase_bands=(5, 7), amplitude_bands=(35, 39), channel_pairs=PAIRS[2], **options
    )
    check(measure, compute, atol=0.01)  # the reference samples the window; the package does not


@pytest.mark.parametrize("jackknife", [True, False])
def test_cross_frequency_directionality(jackknife):
    def compute(row, x, y):
        seed = reference.segments(x[INSIDE], SFREQ)
        targets = [
            reference.segments(reference.hann_envelope(y, SFREQ, v, 5)[INSIDE], SFREQ)
            for v in range(35, 40)
        ]
        spans = [range(max(1, f - 2), f + 3) for f in bins(edges(row)[0])]
        return np.mean(
            [reference.phase_slope(seed, t, span, jackknife) for t in targets for span in spans]
        )

    options = {"amplitude_bands": (35, 39), "jackknife": jackknife, "channel_pairs": "all"}
    check(cfc.CrossFrequencyDirectionality(SFREQ, phase_bands=SLOW, **options), compute, atol=0.01)


def test_band_power_is_welch():
    def compute(row, x, y):
        return np.log10(
            reference.band_integral(*signal.welch(x, SFREQ, nperseg=SFREQ), edges(row)[0])
        )

    check(cfc.BandPower(SFREQ), compute)


@pytest.mark.parametrize("n_fft", [None, 511])
def test_band_power_of_cosines(n_fft):
    t = np.arange(1000) / SFREQ
    x = [3 * np.cos(21 * np.pi * t) + np.cos(90 * np.pi * t)]
    power = cfc.BandPower(SFREQ, bands=["alpha", "gamma"], log=False, n_fft=n_fft)
    assert_allclose(power.fit_transform(x), [[4.5, 0.5]], rtol=1e-3)
    assert_allclose(power.set_params(relative=True).fit_transform(x), [[0.9, 0.1]], rtol=3e-3)


def test_coherence_is_the_root_of_scipys():
    def compute(row, x, y):
        return np.sqrt(signal.coherence(x, y, SFREQ, nperseg=SFREQ)[1][bins(edges(row)[0])]).mean()

    check(measure := cfc.Coherence(SFREQ), compute)
    assert measure.get_feature_names_out()[::6].tolist() == [
        f"coherence_{pair}_delta" for pair in ("Fz_to_Cz", "Fz_to_Oz", "Cz_to_Oz")
    ]


def band_pairs(measure):
    table = measure.fit(X).features_
    return list(dict.fromkeys(table["seed_band"] + " " + table["target_band"]))


def test_which_bands_are_paired():
    both = ["theta", "beta"]
    assert band_pairs(cfc.AmplitudeAmplitudeCoupling(SFREQ, low_bands=both, high_bands=both)) == [
        "theta beta"
    ]
    measure = cfc.AmplitudeFrequencyCoupling(SFREQ, amplitude_bands=both, frequency_bands=both)
    assert band_pairs(measure) == ["theta beta", "beta theta"]
    measure = cfc.Bicoherence(SFREQ, f1_bands=both, f2_bands=both, channel_pairs=[(0, 0), (0, 1)])
    assert len(band_pairs(measure)) == 4
    assert measure.features_["target_channel"].value_counts().to_dict() == {"ch0": 3, "ch1": 4}


def test_default_bands_are_cut_and_well_posed():
    measure = cfc.PhaseAmplitudeCoupling(100)
    assert band_pairs(measure) == [
        "delta alpha",
        "delta beta",
        "delta gamma",
        "theta beta",
        "theta gamma",
    ]
    assert measure.features_["target_fmax"].max() == 45
    with warns_once("sidebands"):
        assert "beta gamma" in band_pairs(measure.set_params(phase_bands=["delta", "beta"]))


def test_bispectral_limits():
    with warns_once("Only"):
        cfc.Bicoherence(SFREQ, f1_bands="beta", f2_bands=(90, 110)).fit(X)
    for options, cause in [
        ({"f1_bands": (60, 70), "f2_bands": (90, 110)}, "Nyquist"),
        ({"window": 4}, "1 segment"),
        ({"antisymmetric": True}, "0 within a channel"),
        ({"f1_bands": (6.2, 6.8), "window": 1}, "none of the frequency bins"),
        ({"n_fft": 100}, "n_fft"),
        ({"overlap": 50}, "overlap"),
        ({"taper": "han-"}, "taper"),
        ({"squared": "no"}, "True or False"),
    ]:
        with pytest.raises((ValueError, TypeError), match=cause):
            cfc.Bicoherence(SFREQ, **options).fit(X)


@pytest.mark.parametrize(("n_times", "window"), [(500, 0.5), (501, 0.5), (999, 1), (5000, 1)])
def test_default_window(rng, n_times, window):
    assert cfc.Bicoherence(SFREQ).fit(rng.standard_normal((1, n_times))).window_ == window
