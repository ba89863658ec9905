"""The picker's network: its arithmetic, its inputs, and the synthetic records that it learns from."""

import numpy as np
import pytest
from scipy.signal import correlate

from tests.support.pulses import pulses
from tests.support.surveys import crosshole
from training.records import NO_ARRIVAL, random_record
from training.simulated import simulate
from tuitomo.engine.picking.network import FIRST, LOG_PERIOD, WEIGHTS, Trained, read_strip
from tuitomo.engine.picking.placing import placed
from tuitomo.engine.picking.strips import strip_order


def test_a_layer_is_a_correlation_with_zeros_beyond_the_image():
    random = np.random.default_rng(0)
    kernel, bias, image = random.normal(size=(2, 3, 3, 4)), random.normal(size=2), random.normal(size=(5, 7, 4))
    layers = Trained({"a": kernel.reshape(2, -1), "a.bias": bias})
    padded = np.pad(image, [(1, 1), (1, 1), (0, 0)])
    expected = np.concatenate([correlate(padded, one, "valid") for one in kernel], axis=-1) + bias
    np.testing.assert_allclose(layers.convolve("a", image[None], 2, 3)[0], expected, atol=1e-5)


def test_the_weights_are_small_enough_to_ship():
    assert len(WEIGHTS.read_bytes()) < 2e6


def test_a_record_is_the_same_for_the_same_seed():
    one, again, other = (random_record(seed, 16, 128, []).values for seed in (5, 5, 6))
    assert np.array_equal(one, again)
    assert not np.array_equal(one, other)


def test_the_shipped_weights_read_new_records_and_their_chances_are_true():
    """The seeds are beyond those of the training. It also fails if the features change and the weights do not."""
    shots = [simulate(10**6)]
    chances, right, period_errors = [], [], []
    for seed in range(10**7, 10**7 + 120):
        record = random_record(seed, 32, 192, shots)
        known = np.flatnonzero(np.isfinite(record.onset[0]) & (record.onset[0] != NO_ARRIVAL))
        output = read_strip(record.values, record.blank)[known]
        odds = np.exp(output[..., FIRST].astype(float))
        best = odds.argmax(axis=1)
        chances += list((odds * (np.abs(np.arange(192) - best[:, None]) <= 4)).sum(axis=1) / odds.sum(axis=1))
        right += list(np.abs(best - record.onset[0, known]) <= 4.5)
        period_errors += list(output[np.arange(len(known)), best, LOG_PERIOD] - np.log(record.period[0, known] / 16))
    assert np.mean(right) > 0.8
    assert np.mean(chances) == pytest.approx(np.mean(right), abs=0.04)
    assert np.median(np.abs(period_errors)) < 0.15


def test_a_strip_goes_from_each_trace_to_a_neighbour_whatever_the_order_of_the_file():
    tx, rx = crosshole(9, 0.5, 4)
    shuffled = np.random.default_rng(0).permutation(len(tx))
    order = shuffled[strip_order(tx[shuffled], rx[shuffled])]
    assert sorted(order) == list(range(len(tx)))
    np.testing.assert_allclose(sum(np.linalg.norm(np.diff(side[order], axis=0), axis=1) for side in (tx, rx)), 0.5)


def test_a_strip_keeps_the_receivers_of_two_holes_apart():
    depths = np.arange(10.0)
    rx = np.vstack([np.column_stack([0 * depths + x, 0 * depths + y, -depths]) for x, y in ((3, 0), (0, 3))])
    assert np.count_nonzero(np.diff(rx[strip_order(0 * rx, rx), 0])) == 1


def test_placing_takes_the_scatter_out_of_picks_and_keeps_true_steps():
    random = np.random.default_rng(0)
    true = 100 + random.uniform(-10, 10, 60)
    values = pulses(true, random.choice([-100.0, 100.0], 60), 32, 300) + random.normal(size=(60, 300))
    rough = true + random.normal(0, 2, 60)
    assert np.std(placed(values, rough, np.full(60, 2.0), 32) - true) < 0.5 * np.std(rough - true)
