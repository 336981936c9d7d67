"""Compiling a user's velocity function."""

import math
import re
import types
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from .._checks import Floats
from .._native import trig
from .._native.jit import OPTIONS
from .._native.stepping import Box, by_small_steps

_FAST_TRIG = ((math.sin, trig.sin), (np.sin, trig.sin), (math.cos, trig.cos), (np.cos, trig.cos))

_PLANES, _STACK = numba.float64[:, ::1], numba.float64[:, :, ::1]
_BOX = numba.types.UniTuple(numba.types.UniTuple(numba.float64, 3), 2)
_SIGNATURE = (_BOX, _PLANES, numba.float64, _STACK, _PLANES, numba.float64[::1], _STACK)


def compiled_tracer(velocity: Callable[..., Any]) -> Callable[..., None]:
    """`by_small_steps` for this field. Raises whatever numba does if it cannot be compiled."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        try:
            return _tracer(_jitted(velocity, True, {}))
        except numba.NumbaError:  # the fast sine takes only real scalars
            return _tracer(_jitted(velocity, False, {}))


def why_not(error: Exception) -> str:
    """The one line of a numba error that says what is wrong."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    useful = [line for line in lines if not line.startswith("Failed in ")]
    return re.sub(r" from '[^']*'", "", useful[0] if useful else type(error).__name__)[:160]


def _tracer(velocity: Any) -> Callable[..., None]:
    @numba.njit(**OPTIONS)
    def field(data: int, t: float, xy: Floats, out: Floats) -> None:
        xs, ys, out_x, out_y = xy[0], xy[1], out[0], out[1]
        for i in range(len(xs)):
            vx, vy = velocity(xs[i], ys[i], t)
            # Turns inf into NaN, which no wall can put back inside the domain unnoticed.
            out_x[i], out_y[i] = vx + 0.0 * vx, vy + 0.0 * vy

    @numba.njit(_SIGNATURE, **OPTIONS)
    def trace(
        box: Box,
        scheme: Floats,
        step: float,
        work: Floats,
        xy: Floats,
        times: Floats,
        frames: Floats,
    ) -> None:
        by_small_steps(field, 0, box, scheme, step, work, xy, times, frames)

    return trace


def _jitted(function: Any, fast_trig: bool, done: dict[Any, Any]) -> Any:
    """A compiled copy of `function` and of the plain helpers it calls. The originals are kept."""
    function = getattr(function, "py_func", function)
    if not isinstance(function, types.FunctionType):
        raise TypeError(f"it is a {type(function).__name__}, not a plain function")
    if function in done:
        return done[function]

    def swapped(value: Any) -> Any:
        if fast_trig and (value is math or value is np):
            module = types.ModuleType(value.__name__)
            vars(module).update(vars(value), sin=trig.sin, cos=trig.cos)
            return module
        for slow, fast in _FAST_TRIG:
            if fast_trig and value is slow:
                return fast
        if isinstance(value, types.FunctionType) and not str(value.__module__).startswith("numpy"):
            return _jitted(value, fast_trig, done)
        return value

    names = dict(function.__globals__)
    old_cells = function.__closure__ or ()
    cells = tuple(types.CellType() for _ in old_cells)
    copy = types.FunctionType(function.__code__, names, None, function.__defaults__, cells)
    # Bounds are checked because a stray index in the user's code would otherwise go unnoticed.
    done[function] = numba.njit(forceinline=True, boundscheck=True, **OPTIONS)(copy)
    names.update({name: swapped(names[name]) for name in copy.__code__.co_names if name in names})
    for new, old in zip(cells, old_cells, strict=True):
        new.cell_contents = swapped(old.cell_contents)
    return done[function]
