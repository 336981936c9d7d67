"""Two ways to carry particles through a list of times.

Both move `xy` (2, n) in place from times[0] to times[-1], and copy it to frames[k] on reaching
times[k + 1].
"""

import math
from typing import Any

import numpy as np

from .._checks import Floats
from .jit import inline, template

# Per axis: lower edge, upper edge, and 1.0 if it wraps or 0.0 if it has walls.
Box = tuple[tuple[float, float, float], tuple[float, float, float]]

# A scheme has a row for each stage: when it looks, then the weights of the first, previous and
# latest slope in the stride that follows.
EULER = np.array([[0.0, 1.0, 0.0, 0.0]])
# Merson's fourth-order Runge-Kutta method. In a vortex the classical method loses area in each
# step, and over thousands of turns would gather particles at the centre; here that term cancels.
MERSON = np.array(
    [
        [0, 1 / 3, 0, 0],
        [1 / 3, 1 / 6, 0, 1 / 6],
        [1 / 3, 1 / 8, 0, 3 / 8],
        [1 / 2, 1 / 2, -3 / 2, 2],
        [1, 1 / 6, 2 / 3, 1 / 6],
    ]
)


@inline
def copy(source: Floats, target: Floats) -> None:
    for axis in range(2):
        old, new = source[axis], target[axis]
        for i in range(len(old)):
            new[i] = old[i]


@template
def by_half_periods(move: Any, data: Any, xy: Floats, times: Floats, frames: Floats) -> None:
    """For flows solved exactly within each half period by `move(data, half, duration, xy)`."""
    t = times[0]
    for k in range(len(frames)):
        while t < times[k + 1]:
            half = math.floor(2 * t)
            end = min(0.5 * (half + 1), times[k + 1])
            move(data, half, end - t, xy)
            t = end
        copy(xy, frames[k])


@inline
def _confined(position: float, edges: tuple[float, float, float]) -> float:
    low, high, wraps = edges
    if wraps:
        position -= (high - low) * np.floor((position - low) * (1 / (high - low)))
    # Written so that NaN passes through, to be reported.
    position = low if position < low else position
    return high if position > high else position


@inline
def _reflected(position: float, edges: tuple[float, float, float]) -> float:
    """Bounce off a wall: a particle merely stopped there might never leave it again."""
    inside = _confined(position, edges)
    return inside if edges[2] else _confined(2 * inside - position, edges)


@inline
def _stride(xy: Floats, work: Floats, stage: int, weights: Any, box: Box, final: bool) -> None:
    """Step from `xy` along the first slope and the latest two: to a probe, or for good."""
    a, b, c = weights
    for axis in range(2):
        edges, start, probe = box[axis], xy[axis], work[-1, axis]
        first, previous, latest = work[0, axis], work[max(stage - 1, 0), axis], work[stage, axis]
        if final:
            for i in range(len(start)):
                moved = start[i] + a * first[i] + b * previous[i] + c * latest[i]
                start[i] = _reflected(moved, edges)
        else:
            for i in range(len(start)):
                moved = start[i] + a * first[i] + b * previous[i] + c * latest[i]
                probe[i] = _confined(moved, edges)


@template
def by_small_steps(
    field: Any,
    data: Any,
    box: Box,
    scheme: Floats,
    step: float,
    work: Floats,
    xy: Floats,
    times: Floats,
    frames: Floats,
) -> None:
    """Integrate the velocities that `field(data, t, xy, out)` writes, never asking outside the box.

    Each stage is a pass of its own over all particles, so that it vectorises.
    """
    for k in range(len(frames)):
        span = times[k + 1] - times[k]
        steps = max(1, math.ceil(span / step - 1e-6))
        h = span / steps
        for n in range(steps):
            for stage in range(len(scheme)):
                t = times[k] + (n + scheme[stage, 0]) * h
                field(data, t, work[-1] if stage else xy, work[stage])
                weights = h * scheme[stage, 1], h * scheme[stage, 2], h * scheme[stage, 3]
                _stride(xy, work, stage, weights, box, stage == len(scheme) - 1)
        copy(xy, frames[k])


def workspace(scheme: Floats, xy: Floats) -> Floats:
    """Room for each stage's slopes, and for the point to probe next."""
    return np.empty((len(scheme) + 1, *xy.shape))
