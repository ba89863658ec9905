"""The saturation of an injected fluid in one cell, from its velocity and attenuation at two dates."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from msgspec.structs import asdict

from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.petrophysics.properties import MAX_SATURATION_MISFIT
from tuitomo.workflow.petrophysics.rock import RockSettings


class CellSettings(Settings, frozen=True, kw_only=True):
    """What was measured in the cell, before and after the injection."""

    v1: Annotated[float | None, about("the baseline's velocity", "M/NS", low=1e-3, high=0.3)] = None
    alpha1: Annotated[float | None, about("the baseline's attenuation", "NP/M", low=0, high=1000)] = None
    v2: Annotated[float | None, about("the repeat's velocity", "M/NS", low=1e-3, high=0.3)] = None
    alpha2: Annotated[float | None, about("the repeat's attenuation", "NP/M", low=0, high=1000)] = None


@dataclass(frozen=True)
class CellSaturation:
    """The saturation that best explains a cell's change, and the host rock that explains its baseline."""

    saturation: float  # 0 to 1
    misfit: float  # in the usual errors of velocity and attenuation
    porosity: float  # 0 to 1
    fluid_conductivity: float  # of the fluid that was there first, in S/m
    fluid_permittivity: float  # of that fluid, relative

    rock: RockSettings
    frequency: float  # Hz
    baseline: tuple[float, float]  # velocity in m/s, and attenuation in Np/m


def cell_saturation(cell: CellSettings, rock: RockSettings, progress: Progress) -> CellSaturation:
    """Find the share of a cell's pores that the agent fills. The cell's four values and a frequency are needed."""
    needed: dict[str, Any] = {**asdict(cell), "frequency": rock.frequency}
    missing = [f"--{name}" for name, value in needed.items() if value is None]
    if missing:
        raise InputError(f"One cell needs {', '.join(missing)}", "Give that, or a project")
    rock.check()

    injection = rock.injection(1e6 * needed["frequency"])
    before = np.array([[1e9 * needed["v1"]], [needed["alpha1"]]])
    after = np.array([[1e9 * needed["v2"]], [needed["alpha2"]]])
    with announce_compiling(progress, "saturation search"):
        saturation, misfit = injection.saturation(before, after)[:, 0].tolist()
        porosity, conductivity, permittivity = injection.hosts(*before)[0].tolist()
    if np.isnan(saturation):
        raise InputError(
            "No rock of this kind has the baseline's velocity and attenuation", "Check their units, and the rock"
        )

    if injection.doubtful(*before)[0]:
        asked = f"a pore fluid of permittivity {permittivity:.3g}" if rock.porosity else "two porosities that disagree"
        progress.warn(f"The baseline asks for {asked}. Check the rock, its porosity and its fluid.")
    if misfit > MAX_SATURATION_MISFIT:
        progress.warn(f"No saturation fits the repeat well: the best is {misfit:.3g} times the usual errors away.")
    baseline = before[0, 0], before[1, 0]
    return CellSaturation(saturation, misfit, porosity, conductivity, permittivity, rock, injection.frequency, baseline)
