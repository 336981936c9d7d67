"""One rule for each claim. Tables are those of `evidence.with_theory`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .._mixing import REALISATIONS, Mixing
from .claims import CAVEAT, FAILS, HOLDS, UNDECIDED, Verdict
from .evidence import RESOLUTION, RISK, TOLERANCE, Agreement, bounded, order, quoted

FAIR = 0.2
FAST_DA = 0.025

_JOINT = f"Intervals hold jointly at {1 - RISK:.0%}."
_FITS = (
    f"A theory fits if no interval lies wholly {TOLERANCE:.0%} or more away from it, and the "
    f"typical interval is within ±{RESOLUTION:.0%}."
)


def _outcome(refuted: Any, shown: Any, caveat: Any = False) -> str:
    if refuted:
        return FAILS
    return (CAVEAT if caveat else HOLDS) if shown else UNDECIDED


def _untested(needs: str, rule: str) -> Verdict:
    return Verdict(UNDECIDED, f"These parameters do not test the claim, which needs {needs}.", rule)


def _groups(table: pd.DataFrame, *columns: str) -> Iterable[pd.DataFrame]:
    return (rows for _, rows in table.groupby(list(columns)))


def limit_is_not_complete_graph(table: pd.DataFrame) -> Verdict:
    rule = (
        f"{_JOINT} The two fastest flows must overlap at every r, and somewhere the fastest must "
        f"lie over {TOLERANCE:.0%} from the complete graph, known to ±{RESOLUTION:.0%}."
    )
    speeds = sorted(set(table.Da))[:2]
    if len(speeds) < 2 or speeds[1] > FAST_DA:
        return _untested(f"two values of Da up to {FAST_DA}", rule)
    rows = bounded(table[table.Da.isin(speeds)])
    moving = sum(bool(order(pair.iloc[0], pair.iloc[1])) for pair in _groups(rows, "r"))
    fastest = rows[rows.Da == speeds[0]]
    textbook = Agreement.of(fastest, "complete", TOLERANCE)
    index = int(np.argmax((fastest.phi - fastest.complete).abs()))
    widest, gap = fastest.iloc[index], Agreement.of(fastest.iloc[[index]], "complete", TOLERANCE)
    # Agreement refutes the claim only at a marker sharp enough to have seen the predicted gap.
    telling = (fastest.fast - fastest.complete).abs() > fastest.high - fastest.low
    return Verdict(
        _outcome(moving or (telling.any() and not textbook.off), gap.beyond and gap.sharp),
        f"Da = {speeds[0]:g} and {speeds[1]:g} differ at {moving} of {len(fastest)} values of r. "
        f"The faster rejects the complete graph at {textbook.off}: at r = {widest.r:g} it gives "
        f"{quoted(widest)} against {widest.complete:.4f}.",
        rule,
    )


def theory_gives_the_limit(table: pd.DataFrame) -> Verdict:
    rule = f"{_JOINT} {_FITS} Any smaller miss is a caveat."
    rows = bounded(table[table.Da <= FAST_DA])
    if rows.empty:
        return _untested(f"Da up to {FAST_DA}", rule)
    fit = Agreement.of(rows, "fast", TOLERANCE)
    return Verdict(
        _outcome(fit.beyond, fit.sharp, fit.off),
        f"The theory agrees with {fit}, for R from {rows.R.min():g} to {rows.R.max():g} and Da "
        f"up to {rows.Da.max():g}.",
        rule,
    )


def harmful_mutants_like_small_radii(table: pd.DataFrame) -> Verdict:
    rule = (
        f"{_JOINT} For some r < 1 the smallest radius must lie wholly above the largest, and for "
        "none below. It also fails if a gap that the theory predicts is visibly absent."
    )
    rows = bounded(table[(table.r < 1) & table.R.isin([table.R.min(), table.R.max()])])
    if rows.R.nunique() < 2:
        return _untested("two radii and r < 1", rule)
    pairs = [(g.iloc[0], g.iloc[-1]) for g in _groups(rows.sort_values("R"), "r")]
    signs = [order(*pair) for pair in pairs]
    absent = any(a.high - b.low < (a.fast - b.fast) / 2 for a, b in pairs)
    small, large = pairs[0]
    return Verdict(
        _outcome(-1 in signs or (absent and 1 not in signs), 1 in signs),
        f"At r = {small.r:g}, the mutant fixes with probability {quoted(small)} for R = "
        f"{small.R:g} and {quoted(large)} for R = {large.R:g}. The small radius is clearly ahead "
        f"at {signs.count(1)} of {len(signs)} values of r.",
        rule,
    )


def memory(mix: Mixing, lag: float, tests: int = 1) -> tuple[float, float]:
    """(q1 - q0) / q at a lag, and the half-width of its interval among so many tests."""
    quantile = float(stdtrit(REALISATIONS - 1, 1 - RISK / tests / 2))
    value, stderr = (np.interp(lag, mix.lags, y) / mix.q for y in (mix.q1 - mix.q0, mix.q1_stderr))
    return float(value), float(quantile * stderr / max(1 - mix.q, 1e-9))


def shear_flow_mixes(mix: Mixing, uniform_q: float) -> Verdict:
    rule = (
        f"{_JOINT} Memory, (q1 − q0)/q, must be below 0.1 at lags 5, 10 and 50. What is left at "
        "long lags measures how unequally pairs meet. q must be within 1% of the uniform value."
    )
    found = [memory(mix, lag, 3) for lag in (5, 10, 50)]
    wrong_q = abs(mix.q - uniform_q) > 0.01 * uniform_q + 4 * mix.q_stderr
    return Verdict(
        _outcome(
            wrong_q or any(abs(value) - margin > 0.1 for value, margin in found),
            all(abs(value) + margin < 0.1 for value, margin in found),
        ),
        f"q = {mix.q:.4f} against {uniform_q:.4f} for uniform particles. Memory is "
        f"{found[0][0]:z.3f} ± {found[0][1]:.3f} after 5 periods and {found[2][0]:z.3f} ± "
        f"{found[2][1]:.3f} after 50. The mixing time is {mix.mixing_time:.1f}.",
        rule,
    )


def flows_mix_as_described(mixes: Mapping[str, Mixing]) -> Verdict:
    rule = (
        f"{_JOINT} Memory after 50 periods must be below 0.1 for a flow that mixes, below 0.5 for "
        "one that nearly does, and above 0.5 otherwise. These thresholds are ours."
    )
    bands = {
        "double gyre": (-0.1, 0.1),
        "chaotic vortex": (-0.1, 0.5),
        "regular vortex": (0.5, np.inf),
        "vortex-sink": (0.5, np.inf),
    }
    found = {name: memory(mixes[name], 50, len(bands)) for name in bands}
    checks = [(*found[name], *band) for name, band in bands.items()]
    numbers = "; ".join(f"{name} {v:z.2f} ± {margin:.2f}" for name, (v, margin) in found.items())
    return Verdict(
        _outcome(
            any(v + margin < low or v - margin > high for v, margin, low, high in checks),
            all(low < v - margin and v + margin < high for v, margin, low, high in checks),
        ),
        f"Memory after 50 periods: {numbers}.",
        rule,
    )


def connectivity_interpolates(table: pd.DataFrame, mixing_flows: Iterable[str]) -> Verdict:
    rule = (
        f"{_JOINT} {_FITS} It must fit the mixing flows, and be within {FAIR:.0%} for the others. "
        "Markers with over a tenth as many unresolved trials as fixed ones make a caveat instead."
    )
    if table.Da.max() > FAST_DA:
        return _untested(f"Da up to {FAST_DA}", rule)
    rows = bounded(table)
    mixed, split = rows.flow.isin(mixing_flows), rows.unresolved > 0.1 * rows.fixed
    fit = Agreement.of(rows[mixed], "fast", TOLERANCE)
    others = rows[~mixed & ~split]
    guide = Agreement.of(others, "fast", FAIR)
    first, last = rows[mixed].sort_values("q").iloc[0], rows[mixed].sort_values("q").iloc[-1]
    evidence = (
        f"Mixing flows go from {quoted(first)} at q = {first.q:g} (1/N = {1 / first.N:.4f}) to "
        f"{quoted(last)} at q = {last.q:g} (complete graph {last.complete:.4f}), and the theory "
        f"agrees with {fit}."
    )
    if len(others):
        worst = (others.phi / others.fast - 1).abs().max()
        evidence += f" In the other flows, markers whose trials end are at most {worst:.0%} off."
    if split.any():
        lowest = rows[split].iloc[np.argmin((rows.phi / rows.fast)[split])]
        evidence += (
            f" But at {split.sum()} markers, with q up to {rows[split].q.max():g}, groups stay "
            f"apart and many trials do not end: the {lowest.flow} at q = {lowest.q:g} gives "
            f"{lowest.phi:.5f} against {lowest.fast:.4f}."
        )
    outcome = _outcome(
        fit.beyond or guide.beyond, fit.sharp and guide.sharp, fit.off or split.any()
    )
    return Verdict(outcome, evidence, rule)


def size_has_a_minimum(fixed_radius: pd.DataFrame, fixed_degree: pd.DataFrame) -> Verdict:
    rule = (
        f"{_JOINT} {_FITS} It must fit every marker. For some radius a middle marker must lie "
        "wholly below both ends, and the last must reach 90% of the complete graph. For some "
        "fixed degree the last must lie wholly below the complete graph."
    )
    if fixed_radius.Da.max() > FAST_DA:
        return _untested(f"Da up to {FAST_DA}", rule)
    rows = bounded(pd.concat([fixed_radius, fixed_degree], ignore_index=True)).sort_values("N")
    fit = Agreement.of(rows, "fast", TOLERANCE)
    first_panel = rows.index < len(fixed_radius)
    by_radius, by_degree = rows[first_panel], rows[~first_panel]
    dips, notes = 0, []
    for curve in _groups(by_radius, "R"):
        first, low, last = curve.iloc[0], curve.iloc[np.argmin(curve.phi)], curve.iloc[-1]
        dips += order(low, first) == order(low, last) == -1 and last.high > 0.9 * last.complete
        notes.append(f"{last.phi / last.complete:.0%} for R = {last.R:g}")
    ends = by_degree[by_degree.N == by_degree.N.max()]
    short = int((ends.high < ends.complete).sum())
    shares = ", ".join(f"{share:.0%}" for share in sorted(ends.phi / ends.complete))
    return Verdict(
        _outcome(fit.beyond, fit.sharp and dips and short, fit.off),
        f"The theory agrees with {fit}, and {dips} of {len(notes)} radii show a clear dip and "
        f"recovery. At N = {last.N} the mutant has reached, of its complete-graph odds, "
        f"{', '.join(notes)}; at fixed degree, {shares}.",
        rule,
    )


def each_theory_has_its_processes(chart: pd.DataFrame) -> Verdict:
    rule = f"{_JOINT} {_FITS} Each of the twelve cells of the chart must come out as claimed."
    if chart.Da.max() > FAST_DA:
        return _untested(f"Da up to {FAST_DA}", rule)
    should_fit = (chart.theory == "fast flow") | chart.process.isin(["Bd", "Db"])
    wrongly_fits = ~should_fit & (chart.markers_off == 0) & chart.telling
    fitting = chart[chart.result == "fits"]
    missed = chart[should_fit & (chart.markers_off > 0)]
    comparisons, misses = chart[should_fit].markers.sum(), missed.markers_off.sum()
    exceptions = (
        f" The exceptions are under {', '.join(missed.process.unique())}. About {RISK:.0%} of "
        "runs have one by chance; a real one comes back with another seed."
    )

    def fitted_by(name: str) -> str:
        return ", ".join(fitting[fitting.theory == name].process) or "none at this precision"

    return Verdict(
        _outcome(
            (should_fit & (chart.result == "fails")).any() or wrongly_fits.any(),
            (chart.result == np.where(should_fit, "fits", "fails")).all(),
            misses > 0,
        ),
        f"The complete graph fits: {fitted_by('complete graph')}. The fast-flow theory fits: "
        f"{fitted_by('fast flow')}. Of the {comparisons} comparisons that should agree, "
        f"{comparisons - misses} do.{exceptions if misses else ''}",
        rule,
    )


def weak_selection_works(by_size: pd.DataFrame, by_strength: pd.DataFrame) -> Verdict:
    """Both tables have columns N, r and error, the formula's relative error."""
    rule = (
        f"Nothing is random here. The error must stay below {TOLERANCE:.0%} at every N, with a "
        f"caveat above 1%, and must pass {TOLERANCE:.0%} at some larger r."
    )
    if by_size.r.max() > 1.1 or by_size.r.min() < 1 or by_strength.r.max() < 2:
        return _untested("r from 1 to 1.1 against N, and r of 2 or more against q", rule)
    weak, strong = (t.iloc[np.argmax(t.error.abs())] for t in (by_size, by_strength))
    return Verdict(
        _outcome(not abs(weak.error) < TOLERANCE < abs(strong.error), True, abs(weak.error) > 0.01),
        f"At r = {weak.r:g} and for N up to "
        f"{by_size.N.max():,}, the error is at most {abs(weak.error):.1%}, at N = {weak.N:.0f}. "
        f"At r = {strong.r:g} it reaches {abs(strong.error):.0%}.",
        rule,
    )


def speed_acts_as_reported(table: pd.DataFrame) -> Verdict:
    rule = (
        f"{_JOINT} For each process the slowest flow must lie wholly on the reported side of the "
        "fastest."
    )
    if table.Da.nunique() < 2 or table.r.max() <= 1:
        return _untested("two values of Da and r > 1", rule)
    ends = bounded(table[table.Da.isin([table.Da.min(), table.Da.max()])]).sort_values("Da")
    agreed, notes = [], []
    for process, rows in ends.groupby("process"):
        fast, slow = rows.iloc[0], rows.iloc[-1]
        agreed.append(order(fast, slow) * (1 if process == "Db" else -1))
        notes.append(f"{process} from {slow.phi:.4f} to {fast.phi:.4f}")
    turning = [
        str(process)
        for process, rows in bounded(table).sort_values("Da").groupby("process")
        if any(order(m, rows.iloc[0]) * order(m, rows.iloc[-1]) > 0 for _, m in rows.iterrows())
    ]
    return Verdict(
        _outcome(-1 in agreed, min(agreed) == 1),
        f"Speeding up from Da = {slow.Da:g} to {fast.Da:g} takes {', '.join(notes)}. An extremum "
        f"at a speed in between shows for {', '.join(turning) or 'no process at this precision'}. "
        "The follow-up's parameters are not known to us, so this tests only the directions.",
        rule,
    )
