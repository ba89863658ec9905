"""Write docs/images/geometry.png: two holes in section, with the quantities that place an antenna."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc

COLLARS = np.array([0.0, 0.7]), np.array([7.0, 0.7])
LEAN_DEGREES = 14.0
ORANGE = "#d9730d"
BLUE = "#1f6fb2"


def dimension(axes: Axes, x: float, top: float, bottom: float, words: str) -> None:
    axes.annotate("", (x, bottom), (x, top), arrowprops={"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0})
    axes.plot([x - 0.15, 0], [top, top], color="0.6", lw=0.6)
    axes.plot([x - 0.15, 0], [bottom, bottom], color="0.6", lw=0.6)
    axes.text(x - 0.25, (top + bottom) / 2, words, ha="right", va="center")


def main() -> None:
    figure = Figure(figsize=(9, 6.4), layout="tight")
    axes = figure.add_subplot(aspect="equal", xlim=(-4.6, 11.6), ylim=(-9.4, 2.2))
    axes.axis("off")
    axes.fill_between([-0.4, 11.6], -9.4, 0, color="#f3ede2")
    axes.plot([-0.4, 11.6], [0, 0], color="0.3")
    axes.text(3.5, 0.12, "ground", ha="center")

    down = np.array([np.sin(np.radians(LEAN_DEGREES)), -np.cos(np.radians(LEAN_DEGREES))])
    tx = np.array([0, -6.6])
    rx = COLLARS[1] + 4.4 * down
    for collar, way, feed, colour, name in (
        (COLLARS[0], np.array([0, -1]), tx, ORANGE, "transmitter (Tx)"),
        (COLLARS[1], down, rx, BLUE, "receiver (Rx)"),
    ):
        axes.plot(*np.array([collar, collar + 9.8 * way]).T, color="0.45", lw=2)
        axes.plot(*np.array([feed - 1.2 * way, feed + 1.2 * way]).T, color=colour, lw=7, solid_capstyle="butt")
        axes.plot(*feed, "ko", ms=5)
        axes.plot(*collar, "ks", ms=5)
        axes.text(*(collar + np.array([0, 0.3])), "collar", ha="center")
        axes.text(*(feed + 1.1 * way + (0.3, 0)), name, color=colour, va="center")

    dimension(axes, -0.9, 0.7, -5.4, "depth, as logged\n(positive down)")
    dimension(axes, -0.9, -5.4, -6.6, "feed offset")
    axes.text(-0.3, -7.0, "feed point", ha="right", va="center")
    axes.annotate("", (7.7, 0), (7.7, 0.7), arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
    axes.text(7.9, 0.35, "stick-up", va="center")

    axes.annotate("", rx, tx, arrowprops={"arrowstyle": "->", "lw": 1.5})
    axes.plot([0, 4], [tx[1], tx[1]], "k--", lw=0.8)
    axes.add_patch(Arc(tx, 6, 6, theta2=np.degrees(np.arctan2(*(rx - tx)[::-1]))))
    axes.text(3.2, -6.15, "angle of the ray\n(positive: Rx is higher)", va="center")

    axes.plot([7, 7], [0.7, -2.4], "k--", lw=0.8)
    axes.add_patch(Arc(COLLARS[1], 5, 5, theta1=270, theta2=270 + LEAN_DEGREES))
    axes.text(6.85, -1.7, "inclination", ha="right", va="center")

    axes.plot([1.2, 4.6], [-1.5, -1.5], "k--", lw=0.8)
    axes.plot([1.2, 4.6], [-1.5, -2.5], color="#8a6d3b", lw=3)
    axes.add_patch(Arc((1.2, -1.5), 5, 5, theta1=-16.4, theta2=0))
    axes.text(1.2, -1.3, "dip or tilt (positive)")

    corner = np.array([-4.0, -9.0])
    for step, words in (((1.3, 0), " x"), ((0, 1.3), "z, elevation")):
        axes.annotate("", corner + step, corner, arrowprops={"arrowstyle": "->", "shrinkA": 0})
        axes.text(*(corner + step), words, va="bottom")
    figure.savefig("docs/images/geometry.png", dpi=100)


if __name__ == "__main__":
    main()
