"""What is said and drawn of a surface CMP."""

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure, Image, Layer, Points, Whiskers
from tuitomo.plots.look import AUTO, CURSOR_ON_IMAGE, FRAME
from tuitomo.survey.arrays import Floats
from tuitomo.views.common.summary import Summary
from tuitomo.workflow.qc.zero_offset import Cmp

COLUMNS = "bottom_m", "velocity_m_per_ns", "velocity_sd_m_per_ns"


def semblance_figure(cmp: Cmp) -> Figure:
    """The semblance against RMS velocity and two-way time, with an X on each reflection that was taken."""
    from tuitomo.engine.cmp import VELOCITIES  # scipy is slow to import

    sounding = cmp.sounding
    x = Axis(VELOCITIES[0] / 1e9, VELOCITIES[-1] / 1e9, "m/ns")
    longest = sounding.longest * 1e9
    nearest = np.searchsorted(VELOCITIES, np.linspace(VELOCITIES[0], VELOCITIES[-1], 300)).clip(0, len(VELOCITIES) - 1)
    image = Image(sounding.semblance[:, nearest].T, (x.start, x.end), (0, longest))
    velocity, time = np.reshape([(wave.velocity / 1e9, wave.time * 1e9) for wave in sounding.reflections], (-1, 2)).T
    return Figure(
        "CMP semblance",
        x,
        Axis(min(2 * time.max(initial=0) or longest, longest), 0, "ns"),
        [image, Points(velocity, time, "X", CURSOR_ON_IMAGE)],
    )


def interval_layers(cmp: Cmp, surface: float) -> tuple[list[Layer], Floats]:
    """The interval velocities as steps against elevation, with their sd; and the (2, n) x and z that they span."""
    depth, velocity, sd = (cmp.sounding.layers * (1, 1e-9, 1e-9)).T
    edges = surface - np.append(0, depth)
    steps = np.array([np.repeat(velocity, 2), np.repeat(edges, 2)[1:-1]])
    return [Whiskers(velocity, sd, (edges[1:] + edges[:-1]) / 2, FRAME), Curve(steps[0], steps[1], AUTO)], steps


def cmp_summary(cmp: Cmp) -> Summary:
    """List a CMP's layers and the reasons to doubt them, and draw its semblance and its interval velocities."""
    sounding = cmp.sounding
    rows = sounding.layers * (1, 1e-9, 1e-9)
    lines = [f"CMP {cmp.name}: {len(rows) or 'no'} reflection{'s' * (len(rows) != 1)}."]
    tops = np.append(0, rows[:, 0])
    lines += [
        f"  {top:.2f} to {row[0]:.2f} m: {row[1]:.3f} ± {row[2]:.3f} m/ns" for top, row in zip(tops, rows, strict=False)
    ]
    ground = sounding.ground
    if ground:
        lines.append(f"The direct wave along the ground travels at {ground.velocity / 1e9:.3f} m/ns.")
    notes = []
    if ground and sounding.air and abs(ground.time - sounding.air.time) > sounding.period:
        notes.append("The air wave and the ground wave give different time zeros, so the offsets may be wrong.")
    if not sounding.air:
        notes.append("No wave travels at the velocity of air. If one is to be seen, the offsets' step is wrong.")
    if sounding.rejected:
        times = ", ".join(f"{wave.time * 1e9:.0f}" for wave in sounding.rejected)
        notes.append(f"Events at {times} ns are left out: they are multiples, are too little seen, or fit no layer.")

    facts = dict(zip(COLUMNS, rows.T.tolist(), strict=True)) | {
        "time_ns": [wave.time * 1e9 for wave in sounding.reflections],
        "rms_velocity_m_per_ns": [wave.velocity / 1e9 for wave in sounding.reflections],
        "ground_wave_m_per_ns": ground and ground.velocity / 1e9,
        "notes": notes,
    }
    layers, (velocity, z) = interval_layers(cmp, 0)
    intervals = Figure("Interval velocity", Axis.around(velocity, "m/ns", 0.3), Axis.around(z, "z (m)"), layers)
    return Summary({"cmp": facts}, lines + notes, [semblance_figure(cmp), *[intervals] * bool(len(rows))])
