import numpy as np
import pytest

from tests.support.driving import running
from tuitomo.store.project import Project
from tuitomo.survey.picks import Pick, Picks, Status
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.demo import SAMPLE

DT = 0.5e-9


def picks(user):
    return user.project.picks(SAMPLE)


async def test_a_clean_fan_is_picked_by_tapping_space(site):
    with Project(site) as project:
        automatic = project.picks(SAMPLE)
        project.commit("clear", picks={SAMPLE: Picks.empty(576).with_pick(2, Pick(Status.DEAD))})
    async with running(site, "picking") as user:
        await user.press("space " * 6)
        assert picks(user).status[:7].tolist() == [2, 2, 3, 2, 2, 2, 0]
        np.testing.assert_allclose(picks(user).time[[0, 1, 3, 4, 5]], automatic.time[[0, 1, 3, 4, 5]], atol=0.3e-9)
        assert "trace 7 of 576" in user.text


async def test_the_cursor_moves_by_samples_tenths_and_landmarks(site):
    async with running(site, "picking") as user:
        session, onset = user.screen.session, picks(user).time[0]
        assert session.cursor == onset
        await user.press("l L h right full_stop full_stop comma enter")
        assert picks(user)[0].time / DT == pytest.approx(np.ceil(onset / DT) + 10.1)
        assert (picks(user)[0].status, session.trace) == (Status.MANUAL, 0)
        await user.press("w")
        crossing = session.cursor
        await user.press("w b")
        assert session.cursor == crossing == pytest.approx(onset + 6e-9, abs=0.8e-9)  # half of the 12 ns period


async def test_edits_are_undone_where_they_happened_even_after_reopening(site):
    async with running(site, "picking") as user:
        before = picks(user)
        await user.press("e e E j x j d J")
        assert picks(user).status[:3].tolist() == [Status.MANUAL, Status.NONE, Status.DEAD]
        assert picks(user).sd[0] == pytest.approx(before.sd[0] * 1.25)
    async with running(site, "picking") as user:
        await user.press("u")
        assert (user.screen.session.trace, picks(user)[2]) == (2, before[2])
        await user.press("u u u u u u")
        np.testing.assert_array_equal([picks(user).time, picks(user).sd], [before.time, before.sd])
        assert "Only the database screen" in user.text  # the import itself is not undone from here
        await user.press("U")
        assert picks(user)[0].status == Status.MANUAL


async def test_statuses_differ_by_glyph_and_the_model_is_drawn(site):
    async with running(site, "picking", (120, 36)) as user:
        await user.press("enter j j j d j j j")
        fan, trace = (
            "".join(map(view.canvas.text, range(1, view.size.height)))
            for view in (user.screen._fan, user.screen._trace)
        )
        assert all(glyph in fan for glyph in "●×│")
        assert "m" in trace


async def test_auto_keys_leave_manual_picks_alone(site):
    async with running(site, "picking") as user:
        automatic = picks(user)
        await user.press("L L enter a j x")
        mine = picks(user)[0]
        await user.press("a")
        assert picks(user)[1].time == pytest.approx(automatic.time[1], abs=0.5e-9)
        await user.press("p")
        await user.fill(picker=True)
        await user.press("A")
        assert (picks(user)[0], user.screen.settings.picker) == (mine, "aic-cwt")
        assert picks(user).time[100] != automatic.time[100]


async def test_n_goes_to_the_worst_picks_first_and_capital_n_back(site):
    with Project(site) as project:
        for trace, error in ((250, 9e-9), (77, -5e-9)):
            project.mark("spoil", SAMPLE, trace, Pick(Status.AUTO, project.picks(SAMPLE).time[trace] + error, 3e-10))
    async with running(site, "picking") as user:
        visited = []
        for key in "nnN":
            await user.press(key)
            visited.append(user.screen.session.trace)
        assert visited == [250, 77, 250]


@pytest.mark.slow
async def test_moving_by_fan_by_order_and_by_position(site):
    async with running(site, "picking") as user:
        session = user.screen.session

        def place():
            return [float(depth[session.trace]) for depth in session.gather.depths]

        await user.press("j j J")
        assert place() == [0.5, 1]  # although this fan was shot upward
        await user.press("t j J")
        assert (place(), "Rx 1.50 m" in user.text) == ([1, 1.5], True)
        await user.press("t j slash")
        assert place() == [1.5, 2]
        await user.choose("9999")
        assert "from 1 to 576" in user.text
        await user.choose("6 4.5")
        assert place() == [6, 4.5]


async def test_filters_change_the_picture_and_no_data(site):
    async with running(site, "picking") as user:
        await user.press("slash")
        await user.choose("22")
        revision, pictures = user.project.revision, {user.text}
        for values in ({"denoise": True}, {"gain": True}, {"gain": True}, {"low_cut": 40, "high_cut": 120}):
            await user.press("f")
            await user.fill(**values)
            pictures.add(user.text.split("\n", 2)[2])
        for key in ("plus", "greater_than_sign", "v"):
            await user.press(key)
            pictures.add(user.text.split("\n", 2)[2])
        assert (len(pictures), user.project.revision) == (8, revision)
        await user.press("f")
        await user.fill(low_cut=500)
        assert "under the high cut" in user.text


async def test_picking_an_air_shot_moves_time_zero(site):
    async with running(site, "picking") as user:
        before = Gather.of(user.project, SAMPLE).timing
        await user.press("g")
        await user.choose("air-before")
        await user.press("L space " * 8)
        after = Gather.of(user.project, SAMPLE).timing
        assert (after.first - before.first, after.last) == (pytest.approx(9.5 * DT, abs=0.5 * DT), before.last)
        await user.press("5")
        assert "STALE" in user.text


async def test_the_correlation_view_picks_a_bin_from_its_mean_trace(site):
    with Project(site) as project:
        automatic = project.picks(SAMPLE)
        project.commit("clear", picks={SAMPLE: Picks.empty(576)})
    async with running(site, "picking") as user:
        await user.press("c")
        members = user.screen.session.group.traces
        await user.press("x a L enter")
        assert np.flatnonzero(picks(user).picked).tolist() == [n for n in members[1:] if automatic.picked[n]]
        assert np.nanmedian(picks(user).time - automatic.time) == pytest.approx(12e-9 * 2.5 / 32, abs=0.3e-9)
        await user.press("s")
        await user.fill(super_pilot=True)
        await user.press("L L enter A escape")
        assert picks(user).picked.sum() > 500
        assert np.nanmedian(picks(user).time - automatic.time) > 1.3e-9


async def test_statistics_lead_to_the_fastest_pick(site):
    async with running(site, "picking") as user:
        await user.press("s K enter")
        table = user.screen.session.gather.table
        assert user.screen.session.trace == np.nanargmax(table.distance / table.time)


async def test_picks_are_exported_and_imported_by_keyboard(site, tmp_path):
    (tmp_path / "mine.dat").write_text("precious")
    async with running(site, "picking") as user:
        await user.press("o")
        await user.choose("pick list")
        await user.choose("mine.dat")
        assert (tmp_path / "mine.dat").read_text() == "precious"
        await user.press("enter i")
        await user.choose("mine.dat")
        assert picks(user).count(Status.MANUAL) == picks(user).picked.sum() > 500


async def test_a_read_only_project_says_so_and_takes_no_pick(site):
    with Project(site):
        async with running(site, "picking") as user:
            await user.press("space")
            assert ("READ-ONLY" in user.text, "read-only" in user.notices) == (True, True)
            assert (picks(user).count(Status.MANUAL), user.screen.session.trace) == (0, 0)
