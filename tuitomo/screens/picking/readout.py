"""The line of numbers under the picking screen's trace."""

import numpy as np
from rich.text import Text

from tuitomo.plots.look import CURSOR, Look
from tuitomo.survey.picks import Status
from tuitomo.views.picking.figures import MARKS
from tuitomo.workflow.picking.session import Session


def readout(session: Session, roomy: bool, look: Look) -> Text:
    """Describe the cursor, the pick, the ray and its apparent velocity. A `roomy` line also counts the picks."""
    gather = session.gather
    trace = session.trace
    pick = session.pick
    units = session.gather.units
    distance, angle = session.ray

    glyph, ink = MARKS.get(pick.status, ("", 245))
    state = f"{glyph} {pick.status.name.lower()}" if glyph else "no pick"
    if np.isfinite(pick.time):
        state += f" {pick.time / units.seconds:.2f}" + (f" ±{pick.sd / units.seconds:.2f}" if pick.sd > 0 else "")

    parts = [Text(f"▲ {units.format_time(session.cursor)}", f"color({CURSOR})")]
    parts.append(Text(f"{state:22}", f"color({look.ink(ink)})"))
    if gather.depths:
        parts.append(Text(f"Tx {gather.depths[0][trace]:.2f} Rx {gather.depths[1][trace]:.2f}"))
    if roomy or not gather.depths:
        parts.append(Text(f"{distance:.2f} m at {angle:.0f}°"))
    if (velocity := session.cursor_velocity) is not None:
        parts.append(Text(units.format_velocity(velocity)))
    if roomy:
        picks = gather.picks
        parts.append(Text(f"{picks.count(Status.MANUAL)} manual, {picks.count(Status.AUTO)} auto"))
    return Text(" ") + Text("  ").join(parts)
