"""The layers of a simulated ground, from the text in which a user gives them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tuitomo.engine.petrophysics.electrical import EPSILON_0, SPEED_OF_LIGHT
from tuitomo.formats.text import parse_number
from tuitomo.survey.errors import InputError
from tuitomo.workflow.database.simulator_settings import SimulateSettings

if TYPE_CHECKING:
    from tuitomo.engine.waves.medium import ColeCole

# The values of a layer, in their order, and the bounds of each in the user's units.
PLAIN_BOUNDS = {"velocity": (0.02, 0.3), "conductivity": (0, 1000), "relaxation": (0, 0.5)}
COLE_COLE_BOUNDS = {"ε0": (1, 1000), "ε∞": (1, 100), "α": (0, 0.9), "τ": (1e-3, 1e6), "σ": (0, 1000)}


@dataclass(frozen=True)
class Layer:
    """The ground below the depth `top`, in SI. Its velocity and relaxation are those at the source's frequency."""

    top: float
    velocity: float
    conductivity: float
    relaxation: float
    material: "ColeCole | None" = None


def layers_of(settings: SimulateSettings) -> list[Layer]:
    """The layers from the top down. The first reaches up without end, and has the settings' own values."""
    layers = [_plain_layer(-np.inf, [], settings)]
    if text := settings.cole_cole:
        if len(values := _numbers(text)) != len(COLE_COLE_BOUNDS):
            raise InputError(f"'{text}' is no Cole-Cole law", "Give ε0:ε∞:α:τ:σ, with τ in ns and σ in mS/m")
        layers = [_cole_cole_layer(-np.inf, _within(values, COLE_COLE_BOUNDS, text), settings.frequency * 1e6)]

    for text in (settings.layers or "").replace(";", " ").split():
        top, *values = _numbers(text) or [0]
        if len(values) not in (1, 2, 3, len(COLE_COLE_BOUNDS)):
            raise InputError(f"'{text}' is no layer", "Give top:velocity:conductivity:relaxation, or top:ε0:ε∞:α:τ:σ")
        if top <= layers[-1].top:
            raise InputError(f"The layer '{text}' is not below the one before it", "Give them from the top down")
        if len(values) == len(COLE_COLE_BOUNDS):
            layers.append(_cole_cole_layer(top, _within(values, COLE_COLE_BOUNDS, text), settings.frequency * 1e6))
        else:
            layers.append(_plain_layer(top, _within(values, PLAIN_BOUNDS, text), settings))
    return layers


def _numbers(text: str) -> list[float]:
    """The numbers between colons; none at all if a word is no number."""
    numbers = [parse_number(word.strip()) for word in text.split(":")]
    return [] if None in numbers else [number or 0.0 for number in numbers]


def _within(values: list[float], bounds: dict[str, tuple[float, float]], text: str) -> list[float]:
    """The values, unless one is out of its bounds."""
    for (name, (low, high)), value in zip(bounds.items(), values, strict=False):
        if not low <= value <= high:
            raise InputError(f"The {name} of the layer '{text}' must be from {low:g} to {high:g}")
    return values


def _plain_layer(top: float, values: list[float], settings: SimulateSettings) -> Layer:
    """A layer of this velocity, conductivity and relaxation. What is left out is as in the settings."""
    background = [settings.velocity, settings.conductivity, settings.relaxation]
    velocity, conductivity, relaxation = values + background[len(values) :]
    return Layer(top, velocity * 1e9, conductivity * 1e-3, relaxation)


def _cole_cole_layer(top: float, values: list[float], hertz: float) -> Layer:
    from tuitomo.engine.waves.medium import ColeCole  # scipy is slow to import

    static, infinite, alpha, nanoseconds, millisiemens = values
    if static < infinite:
        raise InputError(f"A Cole-Cole ε0 of {static:g} is below its ε∞", "Give the static permittivity first")
    material = ColeCole(static, infinite, alpha, nanoseconds * 1e-9)
    permittivity = complex(material.permittivity(hertz))
    conduction = millisiemens * 1e-3 / (2 * np.pi * hertz * EPSILON_0)
    velocity = SPEED_OF_LIGHT / ((permittivity - 1j * conduction) ** 0.5).real
    return Layer(top, velocity, millisiemens * 1e-3, -permittivity.imag / permittivity.real, material)
