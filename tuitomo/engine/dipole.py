"""A radar antenna as it is: a current that runs out along two loaded arms, and dies at their ends (Wu and King 1965).

By reciprocity a receiver weighs the field along its arms by the same current. Where that current is faster than the
ground, steep rays leave from near the tips and are early. It also shapes the radiation pattern and the pulse. Time goes
as exp(iωt).
"""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Complex, Floats

# What is usual, where nothing is known: an antenna is half a wavelength long, and its current is this many times as
# fast as the ground, since the hole insulates it.
USUAL_ARM_WAVELENGTHS = 0.25
USUAL_SPEED_RATIO = 1.4
# A pulse is picked where it still grows as exp(t / τ), with τ of about this many periods. So a pick is delayed as a
# wave of the imaginary frequency -i / τ is.
ONSET_PERIODS = 1 / 16
PLACES_ON_AN_ARM = 5  # in sums along it that have no mesh to go by


@dataclass(frozen=True)
class Dipole:
    """Each `arm` is so many metres long. The current has a `slowness` in s/m, and a further `damping` in Np an arm.

    The slowness may differ from one station or ray to the next.
    """

    arm: float
    slowness: Floats | float
    damping: float = 0.0

    def points(self, spacing: float) -> tuple[Floats, Floats]:
        """Places on the arms that are about so many metres apart, in arms from the feed; and the weight of each."""
        places, weights = np.polynomial.legendre.leggauss(int(self.arm / spacing) + 2)
        return np.append(-1 - places, 1 + places) / 2, np.tile(weights, 2) / 2

    def current(self, omega: complex, places: Floats) -> Complex:
        """The current at these places, and its derivatives by ln arm, ln slowness and damping: (4, stations, places).

        It is 1 at the feed, but its derivative allows for a source whose strength falls as the arm grows.
        """
        away = np.abs(places)
        phase = 1j * omega * self.arm * np.outer(self.slowness, away)
        wave = np.exp(-phase - self.damping * away)
        current = (1 - away) * wave
        return np.array([current, away * wave + (self.damping * away - 1) * current, -phase * current, -away * current])

    def delay(self, period: float, along: Floats) -> Floats:
        """The seconds, at most 0, that it adds to each ray's pick; then their derivatives, as `current` has them.

        `along` is each ray's slowness along the antenna, in s/m. A ray at right angles is taken to have no delay.
        """
        rise = ONSET_PERIODS * period
        places, weights = self.points(self.arm / PLACES_ON_AN_ARM)
        current = weights * self.current(-1j / rise, places).real
        oblique = np.sum(current * np.exp(self.arm * np.outer(along, places) / rise), axis=2)
        broadside = current.sum(axis=2)
        slopes = oblique[1:] / oblique[0] - broadside[1:] / broadside[0]
        return np.asarray(-rise * np.vstack([np.log(oblique[0] / broadside[0]), slopes]))

    def gain(self, omega: float, slowness: complex, run: Floats, rise: Floats) -> Floats:
        """What the length of two such antennas adds to ln amplitude, in uniform ground whose `slowness` has its loss.

        They are parallel, `run` metres apart, and `rise` metres along from each other. Holes are seldom so far apart
        that the wave is plane, so every place on one is summed with every place on the other.
        """
        places, weights = self.points(self.arm / PLACES_ON_AN_ARM)
        current = weights * self.current(omega, places)[0, 0]
        centres = np.hypot(run, rise)[:, None, None]
        apart = np.hypot(run[:, None, None], rise[:, None, None] + self.arm * (places - places[:, None]))
        waves = (centres / apart) ** 3 * np.exp(-1j * omega * slowness * (apart - centres))  # sin² θ, over distance
        return np.asarray(np.log(np.abs(waves @ current @ current / current.sum() ** 2)))
