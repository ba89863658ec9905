"""Picking by mouse, a section's direction, and a second app that takes over from the first."""

import numpy as np
import pytest

from tests.support.driving import running
from tests.support.surveys import crosshole, write_table
from tuitomo.store.project import Project
from tuitomo.survey.picks import Pick, Status
from tuitomo.workflow.demo import SAMPLE


async def test_the_three_buttons_pick_once_that_is_switched_on(site):
    async with running(site, "picking") as user:
        session, pane = user.screen.session, user.screen._trace

        async def click(column, button):
            await user.pilot.click(pane, offset=(column, 3), button=button)
            await user.pilot.pause()

        await click(30, 1)
        assert session.moved and session.pick.status == Status.AUTO
        await user.press("M")
        time = pane._area.point_at(34, 3)[0] * 1e-9
        await click(34, 1)
        assert (session.pick.status, session.pick.time) == (Status.MANUAL, pytest.approx(time))
        edge = pane._area.point_at(38, 3)[0] * 1e-9
        await click(38, 3)
        assert session.pick.sd == pytest.approx(abs(edge - time), rel=1e-3)
        await click(50, 2)
        assert session.trace == 1
        assert session.gather.picks[0].time == pytest.approx(time)


async def test_a_section_can_run_from_tx_to_rx(tuitomo, tmp_path):
    rx, tx = crosshole()
    write_table(tmp_path / "t.csv", tx, rx, np.linalg.norm(rx - tx, axis=1) * (10 - 0.2 * rx[:, 2]))
    tuitomo("quick", "t.csv", "--project", "p")

    def ticks(text):
        line = next(
            line for line in reversed(text.splitlines()) if " 2 " in line + " " and "│" not in line and " 0" in line
        )
        return [float(word) for word in line.split()]

    for direction, order in (("along-x", 1), ("tx-to-rx", -1), ("rx-to-tx", 1)):
        text = tuitomo.raw("show", "p", "model", "--direction", direction)[1]
        assert (order * np.diff(ticks(text)) > 0).all()
    async with running(tmp_path / "p", "inversion") as user:
        await user.press("D down right enter l")
        first = user.screen.cursor
        await user.press("l")
        assert user.screen.cursor[0] == first[0] - 1


@pytest.mark.parametrize("edited", [False, True])
async def test_a_second_app_writes_once_the_first_has_closed(site, edited):
    first = Project(site)
    async with running(site, "picking") as user:
        await user.press("d")
        assert "READ-ONLY" in user.text and "read-only" in user.notices
        if edited:
            first.mark("Clear", SAMPLE, 5, Pick())
        first.close()
        await user.press("d")
        assert "READ-ONLY" not in user.text
        assert (user.project.picks(SAMPLE)[0].status == Status.DEAD) != edited  # a key on a stale screen does nothing
        await user.press("d" * edited)
        assert Project(site).read_only
    with Project(site) as project:
        assert project.picks(SAMPLE)[0].status == Status.DEAD
        assert (project.picks(SAMPLE)[5].status == Status.NONE) == edited
