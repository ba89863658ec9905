"""What is said and drawn of depth profiles."""

import numpy as np

from tuitomo.engine.seismic.profiles import CODE_DEPTH
from tuitomo.plots.figure import Axis, Curve, Figure, Layer, Points, Whiskers
from tuitomo.plots.look import AUTO, DEAD, FRAME, TRACE
from tuitomo.views.common.summary import Summary
from tuitomo.workflow.petrophysics.profile_tables import Profiles
from tuitomo.workflow.petrophysics.profiles import Profile
from tuitomo.workflow.results.facts import Facts

INKS = {"p": TRACE, "s": AUTO}
# The heading of each column that has an sd, the size in SI of its unit, and its decimals.
SHOWN = {
    "vp_m_per_s": ("Vp m/s", 1, 0),
    "vs_m_per_s": ("Vs m/s", 1, 0),
    "vp_over_vs": ("Vp/Vs", 1, 2),
    "poissons_ratio": ("Poisson", 1, 3),
    "shear_modulus_pa": ("G MPa", 1e6, 0),
    "youngs_modulus_pa": ("E MPa", 1e6, 0),
}


def profile_figures(profiles: Profiles) -> list[Figure]:
    """Each wave's velocity against depth, with its sd; and of a downhole survey, the picked and the fitted times."""
    depth = Axis(1.02 * max(profile.bottom for profile in profiles.waves), 0, "depth (m)")
    figures = [_velocity_figure(profile, depth) for profile in profiles.waves]
    if profiles.waves[0].method == "downhole":
        units = profiles.waves[0].gather.units
        layers: list[Layer] = []
        for profile in profiles.waves:
            layers.append(Curve(profile.modelled / units.seconds, profile.ray_depth, FRAME))
            layers.append(Points(profile.rays.time / units.seconds, profile.ray_depth, "·", INKS[profile.wave]))
        longest = max(profile.rays.time.max() for profile in profiles.waves) / units.seconds
        figures.append(Figure("Times", Axis(0, 1.05 * longest, units.time), depth, layers))
    return figures


def _velocity_figure(profile: Profile, depth: Axis) -> Figure:
    velocity, sd = profile.layers.velocity
    ink = INKS[profile.wave]
    layers: list[Layer] = [Whiskers(velocity, sd, profile.depth, FRAME)]
    if profile.method == "downhole":
        layers.append(Curve(np.repeat(velocity, 2), np.repeat(profile.layers.edges, 2)[1:-1], ink))
    else:
        layers += [Curve(velocity, profile.depth, FRAME), Points(velocity, profile.depth, "●", ink)]
        layers.append(Points(velocity[profile.refracted], profile.depth[profile.refracted], "!", DEAD))
    fastest = float((velocity + np.minimum(sd, velocity / 2)).max())
    return Figure(f"V{profile.wave}", Axis(0, 1.1 * fastest, "m/s"), depth, layers)


def profile_rows(profiles: Profiles) -> list[list[str]]:
    """The table as text, with its headings first. Each value has its sd; a ! marks a level that may be refracted."""
    columns = profiles.columns
    if profiles.waves[0].method == "downhole":
        cells = [["depth m", *map("{:.4g} to {:.4g}".format, columns["top_m"], columns["bottom_m"])]]
    else:
        marks = np.where(columns["may_be_refracted"], " !", "")
        cells = [["depth m", *map("{:.2f}{}".format, columns["depth_m"], marks)]]
    names = list(columns)
    for name, (heading, size, decimals) in SHOWN.items():
        if name in columns:
            pairs = zip(columns[name] / size, columns[names[names.index(name) + 1]] / size, strict=True)
            cells.append(
                [
                    heading,
                    *(f"{value:.{decimals}f}±{sd:.{decimals}f}" if np.isfinite(value) else "" for value, sd in pairs),
                ]
            )
    return [list(row) for row in zip(*cells, strict=True)]


def profile_table(profiles: Profiles) -> list[str]:
    """The `profile_rows` as lines, with their columns lined up."""
    rows = profile_rows(profiles)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]


def profile_sentences(profiles: Profiles) -> list[str]:
    """Vs30, where there is an S wave, and the reasons to doubt the profiles."""
    sentences = []
    last = profiles.waves[-1]
    if last.wave == "s" and (mean := last.mean_to_30):
        extended = f", if the last velocity holds below {last.bottom:.3g} m" if last.bottom < CODE_DEPTH else ""
        sentences.append(f"Vs30 is {mean[0]:.0f} ± {np.ceil(mean[1]):.0f} m/s{extended}.")
    elif last.wave == "s":
        sentences.append(f"There is no Vs30, as {last.unmeasured}.")
    return list(dict.fromkeys([*sentences, *(note for profile in profiles.waves for note in profile.notes)]))


def profile_title(profiles: Profiles) -> str:
    """A heading, such as 'Downhole velocities of B1 and B1-S'."""
    names = " and ".join(profile.gather.name for profile in profiles.waves)
    return f"{profiles.waves[0].method.capitalize()} velocities of {names}"


def profile_summary(profiles: Profiles) -> Summary:
    """Sum up, tabulate and draw a recording's depth profiles."""
    last = profiles.waves[-1]
    facts: Facts = {"method": last.method, "gathers": [profile.gather.name for profile in profiles.waves]}
    if last.wave == "s" and (mean := last.mean_to_30):
        facts |= {"vs30_m_per_s": mean[0], "vs30_sd_m_per_s": mean[1], "vs30_extrapolated": last.bottom < CODE_DEPTH}
    facts["table"] = {name: values.tolist() for name, values in profiles.columns.items()}
    facts["notes"] = profile_sentences(profiles)
    lines = [f"{profile_title(profiles)}:", *profile_table(profiles), *profile_sentences(profiles)]
    return Summary(facts, lines, profile_figures(profiles))
