"""The command `profile`: seismic velocities against depth, a zero-offset profile, or a CMP by itself."""

from pathlib import Path

from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.views.common.summary import Summary
from tuitomo.views.petrophysics.profiles import profile_summary
from tuitomo.views.qc.cmp import cmp_summary
from tuitomo.views.qc.zero_offset import ZeroOffsetProfile
from tuitomo.workflow.data.choosing import only_name
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.petrophysics.profile_tables import ProfileSettings, profiles_of
from tuitomo.workflow.qc.zero_offset import ZeroOffsetSettings, cmp_of


def any_profile_summary(
    project: Project, name: str | None, seismic: ProfileSettings, level: ZeroOffsetSettings, out: Path | None
) -> Summary:
    """Sum up a gather's profile, and write its table to any `out`.

    Radar gets the zero-offset profile, and so does a seismic gather if any of that profile's settings is given.
    """
    names = [name] if name else survey_names(project)
    radar = [one for one in names if Gather.of(project, one).units.radar]
    if not names and (cmp := cmp_of(level)):
        if out:
            raise InputError("A CMP by itself has no table of rays", "Leave out --out; --json gives its layers")
        return cmp_summary(cmp)
    if not names or (len(radar) < len(names) and level == ZeroOffsetSettings()):
        profiles = profiles_of(project, name, seismic)
        if out:
            profiles.export(out)
        return profile_summary(profiles)

    if seismic != ProfileSettings():
        raise InputError("A zero-offset profile has no intervals or moduli", "Leave out --layers and --density")
    gather = Gather.of(project, only_name(names, "A zero-offset profile"))
    profile = ZeroOffsetProfile(gather, gather.traces() if gather.record.dt else None, level)
    if out:
        profile.export(out)
    return profile.summary()
