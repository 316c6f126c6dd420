"""Whole processes: the command line against short scripts."""

import os
import sys

import numpy as np
from cases import big_table, empty_caches, saved
from harness import duration, in_peer, processor_time, report, run

_SCRIPT = """
import sys, pandas as pd, lifelines
table = pd.read_csv(sys.argv[1])
print(lifelines.WeibullFitter().fit(table["time"], table["failed"]).summary)
"""


def command_line(folder, peers):
    np.savetxt(folder / "test.csv", big_table(50), "%.5f,%d", header="time,failed", comments="")
    ours = (sys.executable, "-m", "lifetest", "fit", folder / "test.csv", "--method", "mle")
    environment = os.environ | {"LIFETEST_CACHE": str(folder / "cache")}
    first, *later = (run(*ours, env=environment)[0] for _ in range(4))
    helping = min(run(sys.executable, "-m", "lifetest", "--help")[0] for _ in range(3))
    print(f"  lifetest fit with an empty cache: {duration(first)}; lifetest --help: {duration(helping)}")
    if in_peer(peers, "lifelines", saved(big_table(50), folder), 1, 90):
        theirs = min(run(peers, "-c", _SCRIPT, folder / "test.csv")[0] for _ in range(3))
        detail = f"{duration(min(later))} against {duration(theirs)}"
        report(
            "lifetest fit --method mle, times as long as a lifelines script",
            min(later) / theirs,
            detail,
            most=2,
        )


_BY_HAND = """
import sys, arviz as az, pandas as pd, pymc as pm
table = pd.read_csv(sys.argv[1])
time, failed = table["time"].to_numpy(), table["failed"].to_numpy()
with pm.Model():
    shape, scale = pm.LogNormal("shape", 0, 1.5), pm.LogNormal("scale", 0, 3)
    z = shape * pm.math.log(time / scale)
    pm.Potential("likelihood", (failed * (pm.math.log(shape / time) + z) - pm.math.exp(z)).sum())
    print(az.summary(pm.sample(2000, tune=500, chains=4, cores=1, random_seed=1, progressbar=False)))
"""


def first_commands(folder, peers):
    np.savetxt(path := folder / "test.csv", big_table(50), "%.5f,%d", header="time,failed", comments="")
    theirs = min(processor_time(sys.executable, "-c", _BY_HAND, path) for _ in range(4))
    for command, least in (("fit", 2), ("crosscheck", 1.2)):
        ours = (sys.executable, "-m", "lifetest", command, path, "--seed", 1)
        first, *others = (processor_time(*ours, env=empty_caches(folder / command)) for _ in range(4))
        later = min(others)
        detail = f"{duration(later)} against {duration(theirs)}; its first run took {duration(first)}"
        report(f"lifetest {command}, times a hand-written PyMC script", theirs / later, detail, least)
