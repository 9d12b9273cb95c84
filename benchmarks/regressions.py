"""Today's package against any commit: the time of each main job, and how its result moved."""

import argparse
import warnings

import numpy as np
from common import LAST_RELEASE, best_times, load_release, print_table
from jobs import JOBS
from threadpoolctl import threadpool_limits

import sklearn_cfc as cfc


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=LAST_RELEASE, help="the one to compare with")
    parser.add_argument("--only", default="", help="a part of the names of the jobs to run")
    parser.add_argument("--budget", type=float, default=3, help="seconds for each row")
    arguments = parser.parse_args()
    release = load_release(arguments.commit)

    def row(name):
        works = JOBS[name](cfc), JOBS[name](release)
        found, released = (work() for work in works)
        difference = np.abs(found - released).max() / np.abs(released).max()
        today, before = best_times(*works, budget=arguments.budget)
        return name, f"{1000 * today:,.1f}", f"{today / before:.2f}", f"{difference:.0e}"

    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        header = "job", "ms", "over that commit", "largest relative difference"
        print_table(header, (row(name) for name in JOBS if arguments.only in name))


if __name__ == "__main__":
    main()
