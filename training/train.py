"""Train the picker's network, and write its weights into the package: `python -m training.train [STEPS]`."""

import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from training.records import NO_ARRIVAL, Record, random_record
from training.simulated import Shot, simulate
from tuitomo.engine.picking.network import LOG_PERIOD, PERIOD_SAMPLES, WEIGHTS, features, u_net

STEPS = 42_000
SHAPES = (32, 192), (48, 128), (24, 256), (16, 384)  # traces and samples
BATCH = 12  # records in a step
SHOWINGS = 3  # of each record, with either sign and in either order
SIMULATED_SHOTS = 600
LEARNING_RATE = 2e-3
LABEL_SD = 0.5  # samples


class Learning(torch.nn.Module):
    """The network's `Layers` in torch. Each makes its weights when it is first used."""

    def __init__(self) -> None:
        super().__init__()
        self.weights = dict[str, torch.nn.Parameter]()

    def convolve(self, name: str, image: torch.Tensor, channels: int, size: int) -> torch.Tensor:
        if name not in self.weights:
            inputs = size**2 * image.shape[-1]
            gain = 0.3 if "." in name or name == "out" or name.startswith("whole") else 1.0
            self.weights[name] = torch.nn.Parameter(gain * torch.randn(channels, inputs) / inputs**0.5)
            self.weights[f"{name}.bias"] = torch.nn.Parameter(torch.zeros(channels))
        weight, bias = self.weights[name], self.weights[f"{name}.bias"]
        if size == 1:
            return functional.linear(image, weight, bias)
        kernel = weight.reshape(channels, size, size, -1).permute(0, 3, 1, 2)
        return functional.conv2d(image.permute(0, 3, 1, 2), kernel, bias, padding=1).permute(0, 2, 3, 1)

    def rectified(self, image: torch.Tensor) -> torch.Tensor:
        return image.relu()

    def running_max(self, image: torch.Tensor) -> torch.Tensor:
        return torch.cat([image.cummax(2).values, image.flip(2).cummax(2).values.flip(2)], dim=-1)


def loss_of(output: torch.Tensor, onset: torch.Tensor, period: torch.Tensor) -> torch.Tensor:
    """The cross-entropy of each wave's onset, plus the error of its period. The labels are (strips, traces, 2)."""
    known, absent = onset.isfinite(), onset == NO_ARRIVAL
    sample = torch.arange(output.shape[2])[:, None]
    target = torch.softmax(-(((sample - onset.nan_to_num()[:, :, None]) / LABEL_SD) ** 2).clamp(max=100) / 2, dim=2)
    target = target * (known & ~absent)[:, :, None]
    odds = output[..., :LOG_PERIOD]
    entropy = functional.softplus(odds.logsumexp(dim=2)) - (target * odds).sum(dim=2)
    off = output[..., LOG_PERIOD:] - (period.nan_to_num(1) / PERIOD_SAMPLES).log()[:, :, None]
    return ((entropy + (target * off.abs()).sum(dim=2)) * known).sum() / known.sum()


def batch_of(records: list[Record], random: np.random.Generator) -> list[torch.Tensor]:
    """The images and the labels of these records, each with a random sign and order of its traces."""
    parts = []
    for record in records:
        order = slice(None, None, random.choice([-1, 1]))
        image = features(record.values[order] * random.choice([-1, 1]).astype(np.float32), record.blank[order])
        parts.append((image, record.onset.T[order], record.period.T[order]))
    return [torch.from_numpy(np.array(part, np.float32)) for part in zip(*parts, strict=True)]


def make_batch(number: int, shots: list[Shot]) -> list[Record]:
    """The records of one step, which are all of one shape."""
    return [random_record(BATCH * number + one, *SHAPES[number % len(SHAPES)], shots) for one in range(BATCH)]


def make_batches(count: int) -> list[list[Record]]:
    """So many batches, made on all cores."""
    with ProcessPoolExecutor() as pool:
        shots = list(pool.map(simulate, range(SIMULATED_SHOTS), chunksize=10))
        return list(pool.map(partial(make_batch, shots=shots), range(count), chunksize=500))


def train(batches: list[list[Record]], steps: int, path: Path) -> None:
    """Fit the matrices by Muon and the biases by Adam, at a rate that falls to zero, and save them as float16."""
    torch.manual_seed(0)
    torch.set_num_threads(1)  # so that the weights do not depend on the number of cores
    torch.set_flush_denormal(True)
    random = np.random.default_rng(0)
    layers = Learning()
    u_net(layers, batch_of(batches[0], random)[0])
    matrices, biases = ([one for one in layers.weights.values() if one.ndim == ndim] for ndim in (2, 1))
    optimisers = (
        torch.optim.Muon(matrices, weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(biases, weight_decay=0),
    )
    order = np.concatenate([random.permutation(len(batches)) for _ in range(math.ceil(steps / len(batches)))])
    losses, started = [], time.monotonic()
    for step in range(1, steps + 1):
        image, onset, period = batch_of(batches[order[step - 1]], random)
        with torch.autocast("cpu", torch.bfloat16):
            output = u_net(layers, image)
        loss = loss_of(output.float(), onset, period)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(matrices + biases, 2.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = LEARNING_RATE * min(step / 100, 1, 1.5 * (1 - step / steps))
            optimiser.step()
            optimiser.zero_grad()
        losses.append(loss.item())
        if not step % 1000:
            print(f"Step {step}: loss {np.mean(losses[-1000:]):.3f}, {time.monotonic() - started:.0f} s", flush=True)
    np.savez(path, **{name: one.detach().numpy().astype(np.float16) for name, one in layers.weights.items()})


if __name__ == "__main__":
    total = int(sys.argv[1]) if sys.argv[1:] else STEPS
    train(make_batches(total // SHOWINGS), total, Path(str(WEIGHTS)))
