"""The picking screen's line of figures, and its go-to."""

from typing import Annotated

import numpy as np
from rich.text import Text

from tuitomo.formats.text import parse_number
from tuitomo.plots.look import CURSOR, Look
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Status
from tuitomo.survey.table import ray_angle
from tuitomo.views.picking.figures import MARKS
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.picking.session import Session


def readout(session: Session, roomy: bool, look: Look) -> Text:
    gather = session.gather
    trace = session.trace
    pick = session.pick
    units = session.gather.units
    tx, rx = (points[[trace]] for points in gather.ends)
    distance = float(np.linalg.norm(rx - tx))
    angle = float(ray_angle(tx, rx)[0])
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
    if gather.record.mode != "air" and (time := session.clock.correct(session.cursor)[trace]) > 0:
        parts.append(Text(units.format_velocity(distance / time)))
    if roomy:
        picks = gather.picks
        parts.append(Text(f"{picks.count(Status.MANUAL)} manual, {picks.count(Status.AUTO)} auto"))
    return Text(" ") + Text("  ").join(parts)


class GoTo(Settings, frozen=True, kw_only=True):
    go_to: Annotated[str, about("a trace number, or Tx and Rx positions in metres: 6.3 4.5", "TRACE")] = ""

    def trace(self, session: Session) -> int:
        gather = session.gather
        numbers = [parse_number(word) for word in self.go_to.split()]
        if len(numbers) == 1 and numbers[0] and not numbers[0] % 1 and 1 <= numbers[0] <= len(gather):
            return int(numbers[0]) - 1
        if len(numbers) == 2 and numbers[0] is not None and numbers[1] is not None and gather.depths:
            return int(np.argmin(np.abs(gather.depths[0] - numbers[0]) + np.abs(gather.depths[1] - numbers[1])))
        raise InputError(f"Give a trace from 1 to {len(gather)}" + (", or two positions" if gather.depths else ""))
