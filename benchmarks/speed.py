"""lifetest beside its peers, in one run, on one core: `make benchmark`. docs/speed.md has the method."""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1", MPLBACKEND="Agg")
if hasattr(os, "sched_setaffinity"):  # child processes inherit it
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

from commands import command_line, first_commands
from harness import finish
from regressions import large_regression, regression_study, small_regression
from single_fits import comparison, million_rows, nuts, one_fit
from studies import maximum_likelihood, posterior, scaling

import lifetest as lt

ONE_SAMPLE = maximum_likelihood, posterior, nuts, one_fit, million_rows, scaling, command_line, first_commands
PARTS = {
    f.__name__: f for f in (*ONE_SAMPLE, comparison, small_regression, large_regression, regression_study)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"by default all: {', '.join(PARTS)}")
    parser.add_argument("--peers", default=sys.executable, help="the Python that has the peers installed")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", lt.InferenceWarning)
    with tempfile.TemporaryDirectory() as scratch:
        for part in arguments.parts or PARTS:
            PARTS[part](Path(scratch), arguments.peers)
    finish()
