"""The maps and charts of an inversion run. The screen, `tuitomo show` and the report all take them from here."""

from dataclasses import dataclass, replace

import numpy as np

from tuitomo.plots.figure import Figure
from tuitomo.survey.arrays import Floats
from tuitomo.survey.cuts import Cut
from tuitomo.survey.progress import Progress
from tuitomo.survey.stations import stations_along_lines
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.common.boxes import velocity_boxes
from tuitomo.views.common.differences import difference_maps
from tuitomo.views.common.pairs import pair_map
from tuitomo.views.common.sections import (
    CellMap,
    Cursor,
    axes_figure,
    profile_figure,
    rays_over,
    section_figure,
    usual_map,
)
from tuitomo.views.common.statistics import fit_figure, misfit_figure, residual_depth_figure, residual_figure
from tuitomo.views.inversion.anisotropy_maps import ANISOTROPY_MAPS, KERNELS, Kernels, anisotropy_map, anisotropy_maps
from tuitomo.views.inversion.survey_errors import before_and_after, holes_figure
from tuitomo.views.inversion.waveforms import WAVEFORM_CHARTS, unexplained_figure, waveform_figure
from tuitomo.workflow.results.predictions import electrical_maps, probability_above
from tuitomo.workflow.results.resolution import fresnel_map, wavelength_of
from tuitomo.workflow.results.runs import Run

MAPS = {
    "model": "the velocity, attenuation or conductivity",
    **ANISOTROPY_MAPS,
    "sd": "the truth is within 2 sd in 95 % of the cells",
    "rays": "some of the rays; with the cursor, those through its cell",
    "density": "metres of ray in each cell",
    "fresnel": "the width of the Fresnel zone; rays blur anything smaller",
    "dielectric": "the dielectric constant, from velocity and any attenuation",
    "conductivity": "the effective one, from attenuation or from waveforms",
    "probability": "of a value above the threshold",
    "realisation": "one simulated model",
    "best": "the realisation that fits best",
    "deformed": "the realisations, gradually deformed to fit",
    "simulated-mean": "of the realisations",
    "simulated-sd": "of the realisations",
    "start": "the starting model",
    "prior": "the prior model",
    **KERNELS,
}
CHARTS = {
    "angle": "residuals against the ray's angle",
    "depth": "residuals against the ray's middle",
    "pairs": "residuals by transmitter and receiver",
    "fit": "each ray's mean, calculated against observed",
    "misfit": "the RMS at each iteration",
    "profile": "the model down the cursor's column",
    "boxes": "box plots of the rays' apparent velocity, by angle",
    "differences": "the picks' double differences: each transmitter less the one above",
    "modelled-differences": "those of the modelled times, on the same colours",
    "uncorrected": "residuals against angle, before the survey's errors were corrected",
    "holes": "the holes, as stated and as estimated",
    **WAVEFORM_CHARTS,
}
MAX_DRAWN_RAYS = 24  # more would fill a terminal's cells


@dataclass
class RunViews:
    """The figures of one run, by the names in `MAPS` and `CHARTS`."""

    run: Run
    threshold: float | None = None  # for the probability map, in SI units; None stands for the model's median
    realisation: int = 0  # the simulated model to show, counted from 0
    paths: list[Floats] | None = None  # the ray paths, once `trace` has found them
    kernels: Kernels | None = None  # the sensitivity kernels, once `trace` has prepared them
    cut: Cut | None = None  # where a 3D model is cut

    @property
    def model(self) -> Tomogram:
        """The run's tomogram, with the chosen cut."""
        return replace(self.run.tomogram, cut=self.cut)

    @property
    def maps(self) -> list[str]:
        """The names in `MAPS` for which this run has the data."""
        needs = dict.fromkeys(("realisation", "best", "deformed", "simulated-mean", "simulated-sd"), "realisations")
        needs |= {"sd": "sd", "probability": "sd", "start": "start", "prior": "prior"}
        available = ["model", "rays", "density", *electrical_maps(self.run), *anisotropy_maps(self.run)]
        available += ["fresnel"] * bool(wavelength_of(self.run))
        return [name for name in MAPS if name in available or needs.get(name) in self.run.arrays]

    @property
    def charts(self) -> list[str]:
        """The names in `CHARTS` for which this run has the data."""
        errors = self.run.record.errors
        has = {"uncorrected": bool(errors), "holes": bool(errors and errors.holes)}
        has |= dict.fromkeys(("boxes", "differences", "modelled-differences"), self.run.quantity.name == "velocity")
        names = [name for name in CHARTS if has.get(name, True) and name not in WAVEFORM_CHARTS]
        return [*WAVEFORM_CHARTS, *names] if self.run.method == "fwi" else names

    def waits_for(self, name: str) -> bool:
        """Whether the view `name` stays empty until `trace` has been called for it."""
        return self.paths is None if name == "rays" else name in KERNELS and self.kernels is None

    def trace(self, name: str, progress: Progress) -> None:
        """Do the slow work that the view `name` needs: trace the rays, or prepare the kernels."""
        if name == "rays":
            self._problem, self.paths = self.run.traced(progress)
        else:
            self.kernels = Kernels(self.run, progress)

    def cell_map(self, name: str, cursor: Cursor = None) -> CellMap:
        """The values and colour scale of the map `name`. The cursor chooses the source of a kernel."""
        model = self.run.tomogram
        quantity = self.run.quantity
        ensemble = self.run.ensemble
        usual = usual_map(model)
        if name in ("model", "rays"):
            return usual
        if name in ANISOTROPY_MAPS:
            return anisotropy_map(self.run, name, self.realisation)
        if name in KERNELS:
            waiting = CellMap("Kernel", 0 * model.velocity, (0, 1), "m", model.ground)
            return self.kernels.map(name, cursor) if self.kernels else waiting
        if name in ("dielectric", "conductivity"):
            scale, title, unit = (1, "Dielectric", "κ") if name == "dielectric" else (1e3, "Conductivity", "mS/m")
            return CellMap.of(title, scale * electrical_maps(self.run)[name], unit, model.covered)
        if name == "fresnel":
            return CellMap.of("Fresnel zone", fresnel_map(self.run), "m", model.ground)
        if name == "density":
            assert model.coverage is not None
            return CellMap.of("Ray density", model.coverage, "m of ray", model.covered)
        if name in ("sd", "simulated-sd"):
            simulated = ensemble if name == "simulated-sd" else None
            title = "Simulated sd" if simulated else f"{quantity.name.capitalize()} sd"
            sd = simulated.sd if simulated else model.sd
            assert sd is not None
            return CellMap.of(title, sd / quantity.size, quantity.unit, model.ground)
        if name == "probability":
            threshold = model.median if self.threshold is None else self.threshold
            title = f"P(> {threshold / quantity.size:.4g})"
            return CellMap(title, 100 * probability_above(self.run, threshold), (0, 100), "%", model.ground)
        if ensemble is None or name in ("start", "prior"):
            given = self.run.arrays[name] / quantity.size
            return replace(usual, title=name.capitalize(), values=given, own=False, shown=model.ground)

        if name in ("deformed", "simulated-mean"):
            values = ensemble.deformed if name == "deformed" else ensemble.mean
            title = name.replace("-", " ").capitalize()
        else:
            number = ensemble.best if name == "best" else self.realisation % len(ensemble.misfits)
            values = ensemble.values[number]
            misfit = quantity.format_data(ensemble.misfits[number])
            title = f"{'Best: ' if name == 'best' else ''}{number + 1} of {len(ensemble.misfits)}, {misfit}"
        return replace(usual, title=title, values=values / quantity.size, shown=model.ground)

    def figure(self, name: str, cursor: Cursor = None) -> Figure:
        """The figure of the map or chart `name`."""
        run = self.run
        model = self.model
        residuals = self.run.residuals
        if name == "rays":
            return rays_over(model, self._chosen_paths(cursor), cursor)
        if name == "fast-axis":
            return axes_figure(model, cursor)
        if name in MAPS:
            return section_figure(model, self.cell_map(name, cursor), cursor)
        if name in WAVEFORM_CHARTS:
            return waveform_figure(run, name, cursor)
        if name == "misfit" and run.method == "fwi":
            return unexplained_figure(run.arrays["waveform_misfits"].tolist())
        if name == "pairs":
            sides = stations_along_lines("Tx", residuals.tx), stations_along_lines("Rx", residuals.rx)
            return pair_map(
                "Residuals", sides, residuals.time / run.quantity.data_size, run.quantity.data_unit, signed=True
            )
        if name == "boxes":
            return velocity_boxes(run.corrected)
        if name.endswith("differences"):
            rays = run.observed
            sides = stations_along_lines("Tx", rays.tx), stations_along_lines("Rx", rays.rx)
            return difference_maps(sides, rays, run.modelled)[name != "differences"]
        if name == "fit":
            used = np.isfinite(run.observed.time)
            quantity = run.quantity
            observed, modelled = (
                quantity.from_slowness(data[used] / residuals.distance) / quantity.size
                for data in (run.corrected.time, run.modelled - run.delays)
            )
            return fit_figure(observed, modelled, quantity.unit)
        if name == "uncorrected":
            return before_and_after(run)[0]
        if name == "holes":
            return holes_figure(run)
        if name == "profile":
            return profile_figure(model, cursor)
        if name == "misfit":
            return misfit_figure(run.record.misfits, run.quantity)
        return (
            residual_figure(residuals, run.quantity)
            if name == "angle"
            else residual_depth_figure(residuals, run.quantity)
        )

    def _chosen_paths(self, cursor: Cursor) -> list[Floats]:
        """A fixed random sample of the ray paths, or of those that cross the cursor's cell."""
        if self.paths is None:
            return []
        assert self._problem.frozen is not None
        rays = np.arange(len(self.paths))
        if cursor:
            rays = self._problem.frozen[:, [np.ravel_multi_index(cursor, self.model.grid.shape)]].nonzero()[0]
        count = MAX_DRAWN_RAYS // 2 if cursor else MAX_DRAWN_RAYS
        return [self.paths[ray] for ray in np.random.default_rng(0).permutation(rays)[:count]]
