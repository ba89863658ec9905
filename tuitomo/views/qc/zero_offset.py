"""The figures and the table of a zero-offset profile."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.engine.picking.traces import Traces
from tuitomo.formats.table_csv import write_columns
from tuitomo.plots.figure import Axis, Curve, Figure, Image, Layer, Points
from tuitomo.plots.look import AUTO, CURSOR, GREYS, MODELLED, TRACE
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import SECONDS
from tuitomo.views.common.layout import rays_figure
from tuitomo.views.common.summary import Summary
from tuitomo.views.qc.cmp import cmp_summary, interval_layers, semblance_figure
from tuitomo.views.qc.traces import first_cycle_decibels, scaled_traces
from tuitomo.workflow.common.outputs import writing
from tuitomo.workflow.data.gather import Gather, borehole, ground_at
from tuitomo.workflow.data.panel import MIN_RADAR_VELOCITY
from tuitomo.workflow.qc.zero_offset import ZeroOffsetSettings, cmp_of, level_rays

IMAGE_ROWS = 400


class ZeroOffsetProfile:
    """A gather's horizontal rays under these settings. `traces` are its waveforms, or None for a table of times."""

    def __init__(self, gather: Gather, traces: Traces | None, settings: ZeroOffsetSettings) -> None:
        self.gather = gather
        self.settings = settings
        self._traces = traces
        self._rays = level_rays(gather, settings)
        if len(self._rays) < 2:
            raise InputError(
                f"{gather.name} has too few level rays there", "Give a larger --max-offset, or wider limits"
            )
        if settings.cmp and not gather.units.radar:
            raise InputError(f"{gather.name} is seismic, and a CMP is of radar", "Leave out --cmp")
        self._table = gather.table.select(self._rays)
        self._z = (self._table.tx[:, 2] + self._table.rx[:, 2]) / 2
        self._cmp = cmp_of(settings)
        self._shown = traces and scaled_traces(gather, traces.period, self._rays, settings.earliest, settings.latest)

    @cached_property
    def _amplitude(self) -> Floats:
        assert self._traces
        spreading = 20 * np.log10(self._table.distance + 1e-30) * self.settings.spreading
        return np.asarray(first_cycle_decibels(self.gather, self._traces)[self._rays] + spreading)

    @property
    def columns(self) -> dict[str, Floats]:
        """A row for each picked ray: its trace from 1, its elevation, its apparent velocity and any amplitude."""
        unit = self._table.time_unit
        velocity = self._table.velocities * SECONDS[unit]
        columns: dict[str, Any] = {"trace": self._rays + 1, "z": self._z, f"velocity_m_per_{unit}": velocity}
        columns |= {"amplitude_db": self._amplitude} if self._traces else {}
        return {name: values[self._table.usable] for name, values in columns.items()}

    def export(self, out: Path) -> None:
        """Write the `columns` as CSV."""
        with writing(out, "profile", self.gather.project) as draft:
            write_columns(draft, self.columns)

    def figures(self, cursor: int | None = None) -> list[Figure]:
        """The traces, the curves and the rays that the settings ask for, with an X at the `cursor` trace's source."""
        settings = self.settings
        z = self._z
        height = Axis.around(z, "z (m)", 0.5 / (len(z) - 1))
        if self._cmp:
            height = replace(height, end=max(height.end, self._surface))
        at = [] if cursor is None else [np.argmin(np.abs(self._table.tx[:, 2] - self.gather.ray_ends[0][cursor, 2]))]

        figures = []
        if self._shown:
            values, duration = self._shown
            extent = Axis.around(z, "", 0.5 / (len(z) - 1))
            rows = np.abs(np.linspace(extent.start, extent.end, IMAGE_ROWS)[:, None] - z).argmin(axis=1)
            shades = settings.gain * values[rows].T / 2 + 0.5
            image = Image(shades, (duration.start, duration.end), (extent.start, extent.end), GREYS, signed=True)
            figures.append(Figure("Horizontal traces", duration, height, [image]))
        if settings.curves in ("both", "velocity") or not self._shown:
            figures.append(self._velocity_figure(replace(height, label="" if figures else height.label), at))
        if self._cmp:
            figures.append(semblance_figure(self._cmp))
        elif self._traces and settings.curves in ("both", "amplitude"):
            amplitude = self._amplitude
            layers: list[Layer] = [Curve(amplitude, z, TRACE), Points(amplitude[at], z[at], "X", CURSOR)]
            title = "Amplitude × length" if settings.spreading else "Amplitude"
            figures.append(Figure(title, Axis.around(amplitude, "dB"), replace(height, label=""), layers))
        if settings.show_rays:
            figures.append(rays_figure(self._table, self.gather.kept[self._rays], "Rays"))
        return figures

    @property
    def _surface(self) -> float:
        """The ground's mean elevation at the holes; 0 if there are none."""
        return float(np.mean([ground_at(self.gather.project, name)[2] for name in self._holes] or 0))

    @property
    def _holes(self) -> tuple[str, ...]:
        return (self.gather.record.tx_hole, self.gather.record.rx_hole) if self.gather.depths else ()

    def _velocity_figure(self, height: Axis, cursor: list[np.intp]) -> Figure:
        units = self.gather.units
        project = self.gather.project
        velocity = self._table.velocities / units.metres_per_second
        layers: list[Layer] = [Curve(velocity, self._z, TRACE)]
        spanned = [velocity]
        for name in () if self.settings.no_logs else self._holes:
            log = np.reshape(project.holes[name].velocity_log, (-1, 3))
            log = log[(log[:, 1] > MIN_RADAR_VELOCITY) == units.radar]  # only those of this kind of wave
            spanned.append(log[:, 1] / units.metres_per_second)
            layers.append(Points(spanned[-1], borehole(project, name).locate(log[:, 0])[:, 2], "◆", MODELLED))
        if self._cmp:
            intervals, steps = interval_layers(self._cmp, self._surface)
            layers = intervals + layers
            spanned.append(steps[0])
        layers.append(Points(velocity[cursor], self._z[cursor], "X", CURSOR))
        x = Axis.around(np.concatenate(spanned), units.velocity)
        return Figure("Velocity", x, height, layers, key=[("CMP", AUTO)] * bool(self._cmp))

    def summary(self) -> Summary:
        """Count the rays and give their range of velocity, list any CMP's layers, and draw the profile."""
        units = self.gather.units
        velocities = self._table.velocities[self._table.usable]
        line = f"{self.gather.name} has {len(self._rays)} level rays, of which {len(velocities)} are picked."
        if len(velocities):
            low, high = (units.format_velocity(value) for value in (velocities.min(), velocities.max()))
            line += f" They run at {low} to {high}."
        table = {name: values.tolist() for name, values in self.columns.items()}
        facts = {"method": "zero-offset", "gathers": [self.gather.name], "table": table}
        cmp = cmp_summary(self._cmp) if self._cmp else Summary({})
        return Summary(facts | cmp.facts, [line, *cmp.lines], self.figures())
