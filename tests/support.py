"""What several test files need."""

import math
import subprocess
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parent.parent
PROCESSES = ["Bd", "bD", "BD", "Db", "dB", "DB"]

# Every statistical comparison allows this many standard errors.
SIGMAS = 4


def reference(name):
    table = pd.read_csv(ROOT / "tests" / "data" / f"{name}.csv")
    return list(table.itertuples(index=False))


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def weights(process, r, d):
    """Keyword arguments with selection only where the process has it."""
    return {"process": process, "r": r if "B" in process else 1, "d": d if "D" in process else 1}


def assert_agrees(found, stderr, expected, expected_stderr=0.0, *, power):
    """Agreement within SIGMAS, by a comparison sharp enough to see a relative error of `power`."""
    allowed = SIGMAS * math.hypot(stderr, expected_stderr)
    assert abs(found - expected) <= allowed, f"{found} is not {expected} ± {allowed}"
    assert allowed <= power * expected, f"too blunt: allows {allowed / expected:.1%}"
