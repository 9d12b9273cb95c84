"""The job that users wait for: Pooled(Cleaned(full union)) on continuous EEG, and its controls."""

import argparse
import cProfile
import pstats
import warnings

import mne
import numpy as np
import pandas as pd
from common import LAST_RELEASE, best_times, load_release, print_table
from jobs import recording
from threadpoolctl import threadpool_limits

import sklearn_cfc as cfc

RATES = 250, 500, 1024, 2000
#: Each stage is the time in some functions, with all that they call. No stage holds another.
STAGES = {
    "the scan": ["scan.py:scan"],
    "the notch": ["notch.py:remove_line"],
    "detrending and edges": ["edges.py:continued"],
    "filters": ["bands.py:write_bands"],
    "segments": ["_segments.py:segment_spectra", "_segments.py:envelope_spectra"],
    "coupling": [":_couple"],
}


def features(version):
    return version.Pooled(version.Cleaned(version.make_cfc_union(preset="full")))


def job(release):
    def row(sfreq):
        raws = [recording(sfreq, seed=seed) for seed in range(2)]
        works = [lambda own=own: features(own).fit_transform(raws) for own in (cfc, release)]
        today, before = best_times(*works)
        return sfreq, f"{today:.2f}", f"{today / before:.2f}"

    print_table(("Hz", "seconds", "over the release"), map(row, RATES))


def stages(release):
    def row(sfreq):
        raws = [recording(sfreq, seed=seed) for seed in range(2)]
        features(cfc).fit_transform(raws)
        with cProfile.Profile() as profile:
            features(cfc).fit_transform(raws)
        times = pstats.Stats(profile)
        seconds = {f"{file}:{name}": own[3] for (file, _, name), own in times.stats.items()}
        shares = [
            sum(own for name, own in seconds.items() if name.endswith(tuple(ends))) / times.total_tt
            for ends in STAGES.values()
        ]
        return sfreq, *(f"{share:.0%}" for share in (*shares, 1 - sum(shares)))

    print_table(("Hz", *STAGES, "the rest"), map(row, RATES))


def controls(release):
    raws = [recording(1024, seed=seed) for seed in range(12)]
    table = pd.DataFrame({"subject": np.arange(12) // 2, "condition": np.arange(12) % 2})

    def today():
        cfc.measure_study(features(cfc), raws, table, groups="subject", random_state=0)

    def before():
        for compare in release.stats.compare_conditions, release.decoding.compare_with_power:
            compare(
                features(release), raws, table["condition"], groups=table["subject"], random_state=0
            )

    now, then = best_times(today, before, budget=10)
    rows = [(f"{now:.1f}", f"{now / then:.2f}")]
    print_table(("seconds for measure_study", "over the release's two comparisons"), rows)


def main():
    parts = {part.__name__: part for part in (job, stages, controls)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--commit", default=LAST_RELEASE, help="the release to compare with")
    arguments = parser.parse_args()
    release = load_release(arguments.commit)
    mne.set_log_level("error")
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        for name in arguments.parts:
            parts[name](release)


if __name__ == "__main__":
    main()
