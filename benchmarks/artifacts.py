"""What the scan flags in the real recordings."""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
from common import print_table

import sklearn_cfc as cfc

CAUSES = {
    "mains": "There is mains",
    "mains or rhythm": "Cleaned removes what",
    "pulses": "regular sharp transients",
    "spikes": "isolated spikes",
    "constant": "constant stretches",
    "unequal amounts": "unequal amounts",
}


def recordings(folder):
    """Yield a name, and each subject's epochs and rate."""
    for name in "eyes", "anaesthesia", "arithmetic", "levodopa":
        data = np.load(folder / f"{name}.npz")
        X = data["X"]
        groups = data["groups"]
        yield name, [(X[groups == group], float(data["sfreq"])) for group in np.unique(groups)]
    import mne

    files = sorted(folder.glob("eegmmidb/**/*.edf"))
    raws = [mne.io.read_raw_edf(path, verbose="error") for path in files]
    yield "PhysioNet", [(raw.get_data()[np.newaxis], raw.info["sfreq"]) for raw in raws]
    from lfp import LFP, load

    measures_and_traces = [load(folder, name) for name in LFP]
    yield "LFP", [(trace[np.newaxis], m.sfreq) for m, trace in measures_and_traces]


def flagged(subjects):
    """Return the share of samples that are spikes or constant, and of traces that have mains."""
    bad_seconds = seconds = n_humming = n_traces = 0
    for X, sfreq in subjects:
        found = cfc.diagnostics.find_artifacts(X, sfreq)
        runs = found[found["kind"].isin(["spike", "constant"])]
        bad_seconds += (runs["tmax"] - runs["tmin"] + 1 / sfreq).sum()
        seconds += X.size / sfreq
        n_humming += (found["kind"] == "mains").sum()
        n_traces += X.shape[0] * X.shape[1]
    return f"{bad_seconds / seconds:.3%}", f"{n_humming / n_traces:.1%}"


def warned(subjects):
    """Count the subjects whose cleaned union draws each warning."""
    counts = dict.fromkeys(CAUSES, 0)
    for X, sfreq in subjects:
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            cfc.Cleaned(cfc.make_cfc_union(sfreq, preset="full")).fit(X)
        for cause, words in CAUSES.items():
            counts[cause] += any(words in str(warning.message) for warning in said)
    return ", ".join(f"{cause} {count}" for cause, count in counts.items() if count) or "none"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the real recordings")
    rows = (
        (name, len(subjects), *flagged(subjects), warned(subjects))
        for name, subjects in recordings(parser.parse_args().data)
    )
    header = "data", "recordings", "samples flagged", "traces with mains", "warnings"
    print_table(header, rows)


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1] / "tests"))  # which knows the LFP files
    main()
