"""Interactive picking, driven through its sessions with no screen."""

import numpy as np
import pytest

from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Pick, Picks, Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.demo import SAMPLE
from tuitomo.workflow.picking.automatic import PickSettings, XcorrSettings
from tuitomo.workflow.picking.correlation import LATEST_CURSOR, start_correlation
from tuitomo.workflow.picking.session import Session, pickable_gathers
from tuitomo.workflow.picking.suggestions import Suggestions


@pytest.fixture
def project(site):
    with Project(site) as project:
        yield project


@pytest.fixture
def session(project):
    gather = Gather.of(project, SAMPLE)
    return Session(gather, Suggestions(gather, PickSettings(), lambda: None))


@pytest.fixture
def correlation(project):
    """A session on the sample survey, with its picks cleared."""
    gather = Gather.of(project, SAMPLE)
    project.commit("clear", picks={SAMPLE: Picks.empty(len(gather))})
    return start_correlation(gather, XcorrSettings(), Progress())


def test_air_shots_are_offered_after_the_surveys(project):
    first, *others = pickable_gathers(project)
    assert first == SAMPLE
    assert {project.gathers[name].mode for name in others} == {"air"}


def test_an_edit_says_what_became_of_it(session):
    automatic = session.pick
    session.toggle_dead()
    assert session.pick.status == Status.DEAD
    assert session.take_suggestion() == "already decided"
    assert not session.scale_uncertainty(2)

    session.toggle_dead()
    assert session.take_suggestion() == "taken"
    assert session.pick.time == pytest.approx(automatic.time, abs=0.5e-9)

    sd = session.pick.sd
    assert session.scale_uncertainty(2)
    assert (session.pick.status, session.pick.sd) == (Status.MANUAL, pytest.approx(2 * sd))
    session.clear()
    assert session.pick.status == Status.NONE


def test_a_trace_is_found_by_number_or_position_and_stays_through_each_order(session):
    assert session.find_trace("22") == 21
    for text in ("0", "577", "1.5", "six", "1 2 3"):
        with pytest.raises(InputError, match="from 1 to 576"):
            session.find_trace(text)

    session.go_to(session.find_trace("6 4.5"))
    titles = []
    for _ in range(3):
        session.regroup()
        assert session.group[session.place] == session.trace
        titles.append(session.fans.titles[session.fan].split()[0])
    assert titles == ["Rx", "Angle", "Tx"]
    assert [depth[session.trace] for depth in session.gather.depths] == [6, 4.5]


def test_stepping_by_velocity_stops_at_the_extremes(project, session):
    velocities = session.gather.table.velocities
    assert session.step_by_velocity(10**9)
    assert session.trace == np.nanargmax(velocities)
    assert session.cursor_velocity == pytest.approx(np.nanmax(velocities))
    assert session.step_by_velocity(-(10**9))
    assert session.trace == np.nanargmin(velocities)

    project.commit("clear", picks={SAMPLE: Picks.empty(len(velocities))})
    assert not session.step_by_velocity(1)
    assert session.next_doubt() is None


def test_the_review_visits_the_worst_pick_first_and_can_go_back(project, session):
    for trace, error in ((250, 9e-9), (77, -5e-9)):
        project.mark("spoil", SAMPLE, trace, Pick(Status.AUTO, project.picks(SAMPLE).time[trace] + error, 3e-10))
    assert session.previous_doubt() is None

    first = session.next_doubt()
    assert (session.trace, first.number, first.doubtful) == (250, 1, True)
    second = session.next_doubt()
    assert (session.trace, second.number, second.remaining) == (77, 2, first.remaining - 1)
    assert (session.previous_doubt(), session.trace) == (1, 250)


def test_a_bin_is_stored_only_once_it_is_picked_and_then_follows_each_change(project, correlation):
    revision = project.revision
    correlation.align()
    correlation.scale_uncertainty(1.25)
    assert project.revision == revision

    correlation.pick_here()
    before = project.picks(SAMPLE)
    assert before.picked.sum() == before.picked[correlation.group.traces].sum() == correlation.kept_count
    assert before.picked[correlation.trace]

    correlation.toggle_rejected()
    assert not project.picks(SAMPLE).picked[correlation.trace]
    correlation.toggle_rejected()
    correlation.scale_uncertainty(2)
    assert (project.picks(SAMPLE).sd > before.sd)[before.picked].all()


def test_picking_every_bin_leaves_a_manual_pick_alone(project, correlation):
    manual = Pick(Status.MANUAL, 70e-9, 1e-9)
    project.mark("pick", SAMPLE, correlation.trace, manual)
    assert correlation.pick_all() > 500
    assert project.picks(SAMPLE)[correlation.trace] == manual


def test_moves_among_bins_stop_at_the_ends(correlation):
    assert correlation.group.low < 0 < correlation.group.high
    correlation.step_trace(1000)
    assert correlation.trace == correlation.group.traces[-1]
    correlation.move_cursor(1000)
    assert correlation.cursor == LATEST_CURSOR
    correlation.step_bin(-1000)
    assert (correlation.bin_index, correlation.place) == (0, 0)
