"""Inverting like an earlier run is one step, whether a command or Python asks for it."""

import pytest

import tuitomo as api
from tuitomo.store.project import Project
from tuitomo.workflow.attenuation.settings import record_of
from tuitomo.workflow.data.gather import Gather

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def by_command(site, **settings):
    flags = [word for name, value in settings.items() for word in (f"--{name.replace('_', '-')}", value)]
    return api.command("invert", site, *flags)


def by_python(site, **settings):
    with api.Project(site) as project:
        return project.invert(**settings).info()


def settings_of(site, run):
    with Project(site, write=False) as project:
        return project.runs[run].settings


@pytest.mark.slow
@pytest.mark.parametrize("invert", [by_command, by_python])
def test_stale_rays_are_renewed_unless_they_are_named(site, invert):
    losses = invert(site, property="attenuation", method="sirt")["run"]
    assert settings_of(site, invert(site, like=losses)["run"])["rays_of"] == "run-1"

    with api.Project(site) as project:
        project.set_picks(1, project.picks()["raw_time_ns"][0] + 0.5)
    assert invert(site, like=losses, rays_of="run-1")["stale"]
    again = invert(site, like=losses)
    assert not again["stale"]
    assert settings_of(site, settings_of(site, again["run"])["rays_of"]) == settings_of(site, "run-1")


@pytest.mark.slow
@pytest.mark.parametrize("invert", [by_command, by_python])
def test_a_run_like_an_update_starts_afresh(site, invert):
    updated = invert(site, update="last")["run"]
    assert settings_of(site, updated)["update"] == "run-1"
    assert "update" not in settings_of(site, invert(site, like=updated)["run"])


def test_none_is_a_choice_of_pattern_and_does_not_unset_it(tuitomo, site):
    tuitomo("amplitudes", site, "--pattern", "none")
    with Project(site, write=False) as project:
        assert record_of(Gather.of(project, "synthetic-lens")).pattern == "none"
