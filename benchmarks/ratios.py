"""The costs that users meet, each as a ratio of two times within one run, on one thread."""

import argparse
import functools
import warnings

import numpy as np
from common import best_times, print_table
from sklearn.base import clone
from threadpoolctl import threadpool_limits

import sklearn_cfc as cfc
from sklearn_cfc._artifacts.scan import scan
from sklearn_cfc._input.gate import as_epochs
from sklearn_cfc._input.matching import identify

RNG = np.random.default_rng(0)
X = RNG.standard_normal((40, 16, 1000))  # 4 s at 250 Hz


def work(model, data):
    return functools.partial(clone(model).fit(data).transform, data)


def rates():
    grid = {
        "phase_bands": cfc.band_grid(3, 11, 2, 2),
        "amplitude_bands": cfc.band_grid(38, 58, 5, 24),
    }
    named = {"phase_bands": ["theta", "alpha"], "amplitude_bands": "gamma"}
    for name, make in [
        ("modulation index, 5 x 5 bands", lambda sfreq: cfc.PhaseAmplitudeCoupling(sfreq, **grid)),
        ("modulation index, 2 x 1 bands", lambda sfreq: cfc.PhaseAmplitudeCoupling(sfreq, **named)),
        ("envelope correlation", lambda sfreq: cfc.make_cfc_union(sfreq)["aac"]),
    ]:
        cases = (
            work(make(sfreq), RNG.standard_normal((20, 8, 4 * sfreq))) for sfreq in (2000, 250)
        )
        yield f"{name} up to 70 Hz: 2,000 Hz over 250 Hz", *cases


def lengths():
    model = cfc.PhaseAmplitudeCoupling(500)
    for n_times in 2001, 2003:
        cases = (work(model, RNG.standard_normal((20, 8, n))) for n in (n_times, 2000))
        yield f"modulation index: {n_times:,} samples over 2,000", *cases


def one_epoch():
    data = RNG.standard_normal((1, 8, 500))
    plain = work(cfc.make_cfc_union(250), data)
    yield (
        "the union on one epoch, with pandas output, over plain",
        work(cfc.make_cfc_union(250).set_output(transform="pandas"), data),
        plain,
    )
    yield (
        "the same with `n_jobs=2`, over plain",
        work(cfc.make_cfc_union(250, n_jobs=2), data),
        plain,
    )


def extras():
    union = cfc.make_cfc_union(250)
    compact = work(union, X)
    yield (
        "the scan for artefacts, over the union with it",
        lambda: scan(identify(as_epochs(X), 250, None)),
        compact,
    )
    yield (
        "the full union over the compact one",
        work(cfc.make_cfc_union(250, preset="full"), X),
        compact,
    )

    spoiled = X + 2 * np.cos(0.4 * np.pi * np.arange(1000))
    for trace in spoiled.reshape(-1, 1000)[::10]:
        trace[RNG.integers(900) :][:100] = 0
    for name, model in (
        ("the union", union),
        ("the modulation index", cfc.PhaseAmplitudeCoupling(250)),
    ):
        cases = work(cfc.Cleaned(model), spoiled), work(model, spoiled)
        yield f"`Cleaned` over {name}: mains, and a dropout in a tenth of the traces", *cases

    apart = clone(union).set_params(aac__low_bands=None, aac__high_bands=None)
    for name, model in ("the union", union), ("the union without touching bands", apart):
        mask = functools.partial(cfc.SurrogateMask(model).fit, X)
        yield f"a mask with 200 surrogates over `transform`: {name}", mask, work(model, X)


def main():
    parts = {part.__name__: part for part in (rates, lengths, one_epoch, extras)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--budget", type=float, default=3, help="seconds for each row")
    arguments = parser.parse_args()

    def rows():
        for name, *works in (case for part in arguments.parts for case in parts[part]()):
            first, second = best_times(*works, budget=arguments.budget)
            yield name, f"{1000 * first:,.2f}", f"{1000 * second:,.2f}", f"{first / second:.2f}"

    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        print_table(("what", "ms", "ms", "ratio"), rows())


if __name__ == "__main__":
    main()
