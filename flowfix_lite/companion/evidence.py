"""Statistics on tables of markers, allowing for how many markers there are."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import theory
from .._estimate import wilson

# The chance that any of a claim's intervals misses its true value.
RISK = 0.01
# Agreement counts only if the typical interval is narrower than this share of the prediction.
RESOLUTION = 0.15
# A prediction that is certainly further off than this has failed.
TOLERANCE = 0.05


def with_theory(table: pd.DataFrame, q: Any = None) -> pd.DataFrame:
    """A sweep's table with columns q (by default, for the unit torus), fast and complete."""
    table = table.assign(q=theory.torus_connectivity(table.R) if q is None else q)
    rows = table.to_dict("records")
    return table.assign(
        fast=[theory.fast_flow(*(row[k] for k in ("N", "q", "r", "d", "process"))) for row in rows],
        complete=[
            theory.complete_graph(*(row[k] for k in ("N", "r", "d", "process"))) for row in rows
        ],
    )


def bounded(table: pd.DataFrame) -> pd.DataFrame:
    """With columns low and high: intervals that hold for all rows at once (Bonferroni)."""
    risk, low, high = RISK / max(len(table), 1), [], []
    for row in table.to_dict("records"):
        size = row["trials"], row["realisations"], risk
        ends = wilson(row["phi"], row["stderr"], *size)
        low.append(ends[0])
        # The table has no error bar for fixed + unresolved, so widen that of the 95 % interval.
        open_ended = row["interval"][1] - row["phi"] - row["unresolved"] / row["trials"]
        most = row["phi"] + row["unresolved"] / row["trials"] + 2.5 * open_ended
        high.append(max(ends[1], min(most, 1.0)) if row["unresolved"] else ends[1])
    return table.assign(low=low, high=high)


@dataclass(frozen=True)
class Agreement:
    """How bounded markers compare with a prediction."""

    markers: int
    off: int  # intervals that exclude the prediction
    beyond: int  # intervals that lie wholly outside the tolerance
    resolution: float  # the median half-width, as a share of the prediction

    @classmethod
    def of(cls, rows: pd.DataFrame, column: str, tolerance: float) -> "Agreement":
        def outside(margin: float) -> int:
            above, below = rows[column] * (1 + margin), rows[column] * (1 - margin)
            return int(((rows.low > above) | (rows.high < below)).sum())

        widths = (rows.high - rows.low) / 2 / rows[column]
        return cls(
            len(rows), outside(0), outside(tolerance), widths.median() if len(rows) else np.inf
        )

    @property
    def sharp(self) -> bool:
        return bool(self.resolution <= RESOLUTION)

    def __str__(self) -> str:
        if not self.markers:
            return "no markers"
        return f"{self.markers - self.off} of {self.markers} markers (to ±{self.resolution:.0%})"


def applicability(table: pd.DataFrame) -> pd.DataFrame:
    """For each process and theory: "fits", "fails" or "unclear"."""
    rows = bounded(table)

    def mark(fit: Agreement) -> str:
        return "fails" if fit.beyond else "fits" if fit.sharp else "unclear"

    return pd.DataFrame(
        {
            "process": process,
            "theory": name,
            "Da": part.Da.max(),
            "result": mark(fit := Agreement.of(part, column, TOLERANCE)),
            "markers": fit.markers,
            "markers_off": fit.off,
            "telling": ((part.fast - part.complete).abs() > part.high - part.low).any(),
        }
        for process, part in rows.groupby("process", sort=False)
        for name, column in (("complete graph", "complete"), ("fast flow", "fast"))
    )


def order(first: pd.Series, second: pd.Series) -> int:
    """+1 if the first marker lies wholly above the second, -1 if below, and 0 if they overlap."""
    return int(first.low > second.high) - int(first.high < second.low)


def quoted(row: pd.Series) -> str:
    return f"{row.phi:.4f} ± {row.stderr:.4f}"


def first_departure(rows: pd.DataFrame, tolerance: float) -> tuple[float, float, float]:
    """The Da at which phi first leaves the fast-flow theory by `tolerance`: early, best, late.

    Early and late move every marker by one standard error. 0 means before the first marker,
    and inf after the last.
    """
    rows = rows.sort_values("Da")
    error, noise = (rows.phi / rows.fast - 1).abs(), rows.stderr / rows.fast
    log_Da = np.log(rows.Da.to_numpy())

    def crossing(errors: Any) -> float:
        # The last passage upwards, so that one stray marker at small Da does not set it.
        within = np.flatnonzero(errors < tolerance)
        if not len(within):
            return 0.0
        if (i := within[-1]) == len(errors) - 1:
            return np.inf
        return float(np.exp(np.interp(tolerance, errors[i : i + 2], log_Da[i : i + 2])))

    early, best, late = (crossing((error + k * noise).to_numpy()) for k in (1, 0, -1))
    return early, best, late
