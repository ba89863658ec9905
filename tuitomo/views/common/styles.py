"""The ways in which any section can be drawn: against depth, from Tx to Rx, with contours, smoothly, or faded."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from tuitomo.plots.axes import round_ticks
from tuitomo.plots.figure import Axis, Curve, Figure, Image, Layer
from tuitomo.plots.look import CONTOUR
from tuitomo.workflow.common.settings import Settings, about

MAX_CONTOURS = 7
# The sds, as shares of the colour scale, at which fading begins and is complete. At the second, a cell's 95 % interval
# is as wide as the scale.
FADING_SDS = (0.1, 0.25)


class SectionStyle(Settings, frozen=True, kw_only=True):
    """How sections are drawn."""

    vertical_axis: Annotated[Literal["elevation", "depth"], about("depth is below the highest ground at a collar")] = (
        "elevation"
    )
    direction: Annotated[
        Literal["along-x", "tx-to-rx", "rx-to-tx"], about("from left to right; the coordinates do not change")
    ] = "along-x"
    contours: Annotated[bool, about("draw lines at round values of the colour scale")] = False
    smooth: Annotated[bool, about("shade smoothly between the cells' middles")] = False
    fade: Annotated[bool, about("fade toward grey where the sd is large beside the colour scale")] = False
    aspect: Annotated[
        Literal["auto", "true", "fill"], about("on a terminal: auto widens a narrow section, and says by how much")
    ] = "auto"

    def mirrors(self, tx_on_right: bool) -> bool:
        """Whether x runs from right to left, on a section whose sources have the greater x or not."""
        return self.direction == ("tx-to-rx" if tx_on_right else "rx-to-tx")


def styled(figure: Figure, style: SectionStyle) -> Figure:
    """The figure in this style, if it is a section; or else as it is."""
    if (ground := figure.ground) is None:
        return figure
    if style.vertical_axis == "depth" and ground.surface is not None:
        label = f"depth below z = {ground.surface:.2f} (m)" if abs(ground.surface) >= 0.005 else "depth (m)"
        figure = replace(figure, y=replace(figure.y, label=label, surface=ground.surface))
    if style.mirrors(ground.tx_on_right):
        figure = replace(figure, x=replace(figure.x, start=figure.x.end, end=figure.x.start))
    if style.aspect != "auto" and figure.widening != "none":
        figure = replace(figure, widening="fill" if style.aspect == "fill" else "none")

    image, *others = figure.layers
    if not isinstance(image, Image):
        return figure
    scale = ground.scale
    layers: list[Layer] = [replace(image, smooth=style.smooth)]
    if style.fade and ground.sd is not None:
        faded = np.interp(ground.sd / abs(scale.end - scale.start), FADING_SDS, (0, 1))
        layers = [replace(image, smooth=style.smooth, faded=faded)]
    if style.contours:
        layers.append(_contours(image, scale))
    return replace(figure, layers=[*layers, *others])


def _contours(image: Image, scale: Axis) -> Curve:
    """The lines along which the image has the round values of its colour scale."""
    from contourpy import contour_generator

    points = [np.zeros((0, 2))]
    if min(image.values.shape) > 1:
        x, y = (
            np.linspace(*extent, 2 * count + 1)[1::2]
            for extent, count in zip((image.x_range, image.y_range), image.values.shape, strict=True)
        )
        values = image.values if image.blank is None else np.where(image.blank, np.nan, image.values)
        generator = contour_generator(x, y, np.ma.masked_invalid(values.T), line_type="Separate")
        for level, _ in round_ticks(scale, MAX_CONTOURS):
            lines: list[np.ndarray] = generator.lines(float(scale.share(level)))  # type: ignore[assignment]
            points += [np.vstack([line, [np.nan, np.nan]]) for line in lines]
    x, y = np.vstack(points).T
    return Curve(x, y, CONTOUR)
