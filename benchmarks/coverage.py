"""`make coverage`: how often the 95 % interval holds the true value. It should be 92 to 98 %."""

import math
import sys
from typing import Any

import flowfix_lite as ff
from tests import plain

SEEDS = 1000


def covered(name: str, flow: Any, case: dict[str, Any], truth: float) -> bool:
    runs = [ff.simulate(flow, **case, trials=20_000, seed=seed) for seed in range(SEEDS)]
    share = sum(run.interval[0] <= truth <= run.interval[1] for run in runs) / SEEDS
    binomial = 1.96 * math.sqrt(truth * (1 - truth) / 20_000)
    naive = sum(abs(run.phi - truth) <= binomial for run in runs) / SEEDS
    print(f"| {name} | {share:.1%} | {naive:.1%} |", flush=True)
    return 0.92 <= share <= 0.98


if __name__ == "__main__":
    print(f"| Over {SEEDS:,} seeds | Our interval | The binomial interval |\n|---|--:|--:|")
    fast: dict[str, Any] = {"N": 24, "R": 0.2, "Da": 0.005, "r": 1.25}
    exact = ff.theory.fast_flow(24, ff.theory.torus_connectivity(0.2), 1.25)
    honest = [covered("Shear flow, N = 24", ff.flows.ParallelShear(), fast, exact)]

    # No theory gives this value, so it comes from the plain simulator, ten times as precisely.
    trapped: dict[str, Any] = {"N": 10, "R": 0.2, "Da": 0.2, "r": 1.5, "burn_in": 20}
    truth = plain.simulate("vortex", **trapped, gamma=0.01, trials=2_000_000, seed=0).phi
    honest += [covered("Regular vortex, N = 10", ff.flows.BlinkingVortex(0.01), trapped, truth)]
    sys.exit(not all(honest))
