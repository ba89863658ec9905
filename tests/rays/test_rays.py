import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from tests.support.analytic_rays import gradient_error, head_wave_error
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.survey.errors import Cancelled
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress


def random_case(seed):
    """A rough model, with sensors inside cells, on their edges and on their corners."""
    random = np.random.default_rng(seed)
    grid = Grid(*random.uniform(-50, 50, 2), *random.uniform(0.2, 1.5, 2), *map(int, random.integers(1, 9, 2)))
    cells = random.uniform(0, grid.shape, (2, 25, 2))
    cells = np.where(random.random(cells.shape) < 0.5, cells.round(), cells)
    tx, rx = cells * (grid.dx, grid.dz) + (grid.x0, grid.z0)
    return grid, tx, rx, np.exp(random.normal(0, 0.5, grid.shape)) * 1e-8


@given(st.integers(0, 10**6))
def test_uniform_ground_is_exact_for_straight_and_curved_rays(seed):
    grid, tx, rx, _ = random_case(seed)
    tracer, slowness, length = Tracer(grid, tx, rx), np.full(grid.shape, 2.0), np.linalg.norm(rx - tx, axis=1)
    for rays in (tracer.straight(slowness), tracer.curved(slowness, 3)):
        np.testing.assert_allclose(rays.times, 2 * length, rtol=1e-6, atol=1e-9)
        np.testing.assert_allclose(rays.matrix.sum(axis=1), length, rtol=1e-6, atol=1e-9)


def test_straight_rays_agree_with_dense_sampling():
    grid, *_, slowness = random_case(3)
    tx, rx = np.random.default_rng(0).uniform(0, grid.shape, (2, 20, 2)) * (grid.dx, grid.dz) + (grid.x0, grid.z0)
    along = (np.arange(40_000)[:, None] + 0.5) / 40_000
    sampled = [
        slowness.ravel()[grid.cell_of(a + along * (b - a))].mean() * np.linalg.norm(b - a)
        for a, b in zip(tx, rx, strict=True)
    ]
    np.testing.assert_allclose(Tracer(grid, tx, rx).straight(slowness).times, sampled, rtol=3e-4)


@given(st.integers(0, 10**6), st.integers(0, 6))
def test_reciprocity_and_matrix_times_slowness(seed, nodes):
    grid, tx, rx, slowness = random_case(seed)
    # Repeating one end decides which side the tracer takes as its sources.
    forth = Tracer(grid, tx[[0] * len(rx)], rx).times(slowness, nodes)
    back = np.concatenate([Tracer(grid, point[None], tx[:1]).times(slowness, nodes) for point in rx])
    np.testing.assert_allclose(forth, back, rtol=2e-5, atol=1e-16)

    tracer = Tracer(grid, tx, rx)
    rays = tracer.curved(slowness, nodes)
    np.testing.assert_allclose(rays.matrix @ slowness.ravel(), tracer.times(slowness, nodes), rtol=2e-5, atol=1e-16)
    assert (rays.times <= tracer.straight(slowness).times * (1 + 1e-6) + 1e-16).all()


def test_sweeping_reaches_the_times_of_dijkstra():
    """On a maze-like model, against scipy on a graph built here from its definition."""
    grid, nodes = Grid(0, 0, 1, 1, 9, 8), 2
    slowness = np.where(np.random.default_rng(5).random(grid.shape) < 0.45, 30.0, 1.0)
    slowness[:2, :2] = slowness[-2:, -2:] = 1
    step, edges, number = nodes + 1, {}, {}
    for (ix, iz), value in np.ndenumerate(slowness):
        ring = [
            (ix * step + a, iz * step + b)
            for a in range(step + 1)
            for b in range(step + 1)
            if a % step == 0 or b % step == 0
        ]
        for a in ring:
            for b in ring:
                pair = number.setdefault(a, len(number)), number.setdefault(b, len(number))
                edges[pair] = min(edges.get(pair, np.inf), value * np.hypot(a[0] - b[0], a[1] - b[1]) / step)
    graph = coo_array((list(edges.values()), tuple(np.array(list(edges), np.int32).T)))
    expected = dijkstra(graph, indices=number[0, 0])[number[9 * step, 8 * step]]
    assert Tracer(grid, np.zeros((1, 2)), np.array([[9.0, 8.0]])).times(slowness, nodes) == pytest.approx(
        expected, 1e-5
    )


@pytest.mark.parametrize("error", [gradient_error, head_wave_error])
def test_error_falls_as_nodes_are_added(error):
    errors = [error(nodes) for nodes in (0, 2, 5, 11)]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < min(1 / (8 * 12**2), errors[0] / 20)


def test_paths_run_from_tx_to_rx_whichever_side_is_traced():
    grid, tx, rx, slowness = random_case(11)
    for a, b in ((tx[[0] * len(rx)], rx), (rx, tx[[0] * len(rx)])):
        tracer = Tracer(grid, a, b)
        paths = tracer.paths(slowness, 4)
        np.testing.assert_allclose([path[[0, -1]] for path in paths], np.stack([a, b], axis=1), atol=1e-9)
        lengths = [np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in paths]
        np.testing.assert_allclose(lengths, tracer.curved(slowness, 4).matrix.sum(axis=1), atol=1e-9)


def test_threads_do_not_change_the_result():
    grid, tx, rx, slowness = random_case(8)
    one, many = (Tracer(grid, tx, rx, threads).curved(slowness, 5) for threads in (1, 4))
    assert (one.matrix != many.matrix).nnz == 0


@pytest.mark.parametrize("bad", [np.nan, np.inf, 0.0, -1.0])
def test_bad_slowness_never_reaches_a_kernel(bad):
    grid, tx, rx, slowness = random_case(1)
    slowness[0, 0] = bad
    with pytest.raises(ValueError, match="positive and finite"):
        Tracer(grid, tx, rx).curved(slowness, 2)


def test_tracing_can_be_cancelled():
    (grid, tx, rx, slowness), progress = random_case(1), Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        Tracer(grid, tx, rx, progress=progress).curved(slowness, 2)
