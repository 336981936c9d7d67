import math

import numpy as np
import pytest

import flowfix_lite as ff
from flowfix_lite import flows

from .support import SIGMAS, assert_agrees


def test_shear_flow_mixes():
    flow = flows.ParallelShear()
    mix = ff.mixing(flow, 50, 0.15)
    assert_agrees(mix.q, mix.q_stderr, math.pi * 0.15**2, power=0.005)
    assert 2 < mix.mixing_time < 5
    assert (mix.q1[0], mix.q0[0]) == (1, 0)
    np.testing.assert_allclose(mix.q * mix.q1 + (1 - mix.q) * mix.q0, mix.q, 0.005)
    np.testing.assert_allclose(mix.density, 1, 0.12)
    assert (mix.matrix == mix.matrix.T).all() and not mix.matrix.diagonal().any()
    np.testing.assert_allclose(mix.matrix[np.triu_indices(50, 1)], mix.q, 0.4)

    # Link persistence from scratch: independent pairs, started as neighbours at a uniform phase.
    rng, kept = np.random.default_rng(0), []
    for seed in range(300):
        first, t0 = rng.random((200, 2)), rng.random()
        offset = 0.15 * np.sqrt(rng.random(200)) * np.exp(2j * np.pi * rng.random(200))
        pairs = np.vstack([first, first + np.column_stack([offset.real, offset.imag])])
        ends = flow.advect(pairs, t0 + 1, t0, seed)
        kept.append(np.mean(np.hypot(*((ends[:200] - ends[200:] + 0.5) % 1 - 0.5).T) <= 0.15))
    stderr = np.std(kept) / math.sqrt(len(kept))
    assert abs(np.interp(1, mix.lags, mix.q1) - np.mean(kept)) < SIGMAS * stderr < 0.015


def test_walls_lower_the_gyres_connectivity():
    mix, R = ff.mixing(flows.DoubleGyre(), 10, 0.15), 0.15
    assert_agrees(mix.q, mix.q_stderr, math.pi * R**2 / 2 - R**3 + R**4 / 8, power=0.005)
    assert mix.mixing_time < 15
    assert mix.density.mean() == pytest.approx(0.5)


@pytest.mark.parametrize("flow", [flows.BlinkingVortex(0.01), flows.VortexSink(), flows.Still()])
def test_flows_that_do_not_mix(flow):
    mix = ff.mixing(flow, 20, 0.15)
    assert mix.mixing_time == math.inf
    area = np.prod(np.diff(mix.extent))
    assert mix.density.mean() * area == pytest.approx(1)


@pytest.mark.parametrize("R", [0.02, 0.5])
def test_noise_is_not_mistaken_for_memory(R):
    assert ff.mixing(flows.ParallelShear(), 5, R).mixing_time < 10


def test_given_positions_and_full_connectivity():
    row = flows.Still([[0, 0], [1, 0], [2, 0]])
    mix = ff.mixing(row, 3, 1.2)
    assert mix.q == pytest.approx(2 / 3)
    assert mix.matrix.tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    full = ff.mixing(row, 3, 5)
    assert (full.q, full.mixing_time) == (1, 0)
    with pytest.raises(ValueError, match="R=0.1 is so small"):
        ff.mixing(row, 3, 0.1)


@pytest.mark.parametrize("flow", [flows.ParallelShear(), flows.DoubleGyre(), flows.VortexSink()])
def test_radius_for_q(flow):
    radii = ff.radius_for_q(flow, [0.02, 1])
    assert ff.mixing(flow, 5, radii[0]).q == pytest.approx(0.02, rel=0.03)
    assert ff.mixing(flow, 5, radii[1], seed=1).q == 1


def test_merged_particles_put_a_floor_under_q():
    with pytest.raises(ValueError, match="q=0.0002.*one spot"):
        ff.radius_for_q(flows.VortexSink(), 2e-4)


def test_report():
    def velocity(x, y, t):
        return np.sin(2 * np.pi * y), 0.0

    velocity.__name__ = "<script>"
    layers = flows.VelocityField(velocity, ((0, 1), (0, 1)), "periodic")
    unmixed = ff.report(layers, 10, 0.55, 0.01, 1.2, trials=2000)
    assert not unmixed.fast_flow_applies and "does not mix" in str(unmixed)
    assert "<script>" not in unmixed._repr_html_() and "&lt;script&gt;" in unmixed._repr_html_()

    flow = flows.ParallelShear()
    fast, slow = (ff.report(flow, 20, 0.2, Da, 1.2, trials=2000) for Da in (0.01, 1))
    assert fast.fast_flow_applies and not slow.fast_flow_applies
    assert fast.simulated == ff.simulate(flow, 20, 0.2, 0.01, 1.2, trials=2000)
    assert fast.fast_flow == ff.theory.fast_flow(20, fast.mixing.q, 1.2) < fast.complete_graph
    assert f"{fast.simulated.phi:.4g}" in str(fast)
