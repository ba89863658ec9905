"""Small synthetic surveys with known answers."""

import numpy as np

from tests.support.pulses import pulses
from tuitomo.engine.picking.traces import Traces
from tuitomo.survey.picks import Picks


def crosshole(stations=12, step=0.5, separation=4.0):
    """(n, 3) Tx and Rx points: every pair of stations in two vertical holes."""
    z = -0.5 - step * np.arange(stations)
    tx_z = np.repeat(z, stations)
    rx_z = np.tile(z, stations)
    zeros = np.zeros(stations**2)
    return np.column_stack([zeros, zeros, tx_z]), np.column_stack([zeros + separation, zeros, rx_z])


def gather(period=24.0, dt=0.5e-9, snr=200.0, seed=0, lead=3.0):
    """Traces and their true onsets in seconds. `period` is in samples, and `lead` in periods before the first."""
    tx, rx = crosshole()
    distance = np.linalg.norm(rx - tx, axis=1)
    onsets = period * (lead + 1.2 * (distance - distance.min()))
    samples = int(period * 14)
    values = pulses(onsets, np.broadcast_to(snr, len(tx)), period, samples)
    values += np.random.default_rng(seed).normal(size=values.shape)
    return Traces(values, dt, tx, rx, Picks.empty(len(tx))), onsets * dt


def write_table(path, tx, rx, time, sd=None, unit="ns"):
    columns = [tx, rx, time] + ([] if sd is None else [np.broadcast_to(sd, time.shape)])
    header = f"tx_x,tx_y,tx_z,rx_x,rx_y,rx_z,time_{unit}" + ("" if sd is None else f",sd_{unit}")
    np.savetxt(path, np.column_stack(columns), "%.12g", ",", header=header, comments="")
    return path


def layered_table(path, shift=(0, 0, 0), sd=None):
    """Straight-ray times in ns, with 0.1 ns of noise, where slowness rises evenly with depth."""
    tx, rx = crosshole()
    time = np.linalg.norm(rx - tx, axis=1) * (10 - 0.1 * (tx[:, 2] + rx[:, 2]) / 2)
    return write_table(path, tx + shift, rx + shift, time + np.random.default_rng(0).normal(0, 0.1, len(time)), sd)
