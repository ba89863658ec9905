"""Making and changing panels."""

from typing import Annotated

from tuitomo.store.project import Project
from tuitomo.store.records import PanelRecord
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.names import check_new_name
from tuitomo.workflow.data.panel import CONSTRAINT_FIELDS, Panel


class PanelSettings(Settings, frozen=True, kw_only=True):
    """A panel's members and its grid. An edge that is not given is fitted to the sensors."""

    members: Annotated[str, about("gathers, or panels for a super-panel, with commas between", "NAMES")] = ""
    cell: Annotated[float | None, about("width of a cell; from the rays if not given", "METRES", low=1e-5)] = None
    cell_height: Annotated[float | None, about("if cells are not to be square", "METRES", low=1e-5)] = None
    left: Annotated[float | None, about("edge of the grid, along the section", "METRES")] = None
    right: Annotated[float | None, about("edge of the grid, along the section", "METRES")] = None
    bottom: Annotated[float | None, about("elevation of the grid's base", "METRES")] = None
    top: Annotated[float | None, about("elevation of the grid's top", "METRES")] = None
    volume: Annotated[bool, about("make it a 3D model; left and right are then of x")] = False
    air: Annotated[bool, about("hold the cells above the surface at the velocity of air")] = False
    surface: Annotated[float | None, about("its elevation; through the ground at the holes if not given", "METRES")] = (
        None
    )

    @classmethod
    def of(cls, project: Project, name: str) -> "PanelSettings":
        """The panel's present settings, to be edited; the defaults if there is no such panel."""
        if (record := project.panels.get(name)) is None:
            return cls()
        values = {field: getattr(record, field) for field in cls.__struct_fields__}
        values["members"] = ", ".join(record.members)
        return cls(**values)


def set_panel(project: Project, name: str, settings: PanelSettings, progress: Progress) -> Panel:
    """Add the panel, or change it and keep its constraints. It is stored only if it can be laid out."""
    if (old := project.panels.get(name)) is None:
        check_new_name(project, name)
    items = [item.strip() for item in settings.members.split(",")]
    # Blanks separate names too, unless the whole item is a name.
    members = [word for item in items for word in ([item] if project.table_of(item) else item.split())]
    if not members:
        raise InputError("A panel needs members", "Name its gathers, or the panels of a super-panel")
    values = {field: getattr(settings, field) for field in PanelSettings.__struct_fields__}
    values["members"] = list(dict.fromkeys(members))
    if old:
        values |= {field: getattr(old, field) for field in CONSTRAINT_FIELDS.values()}
    with project.draft(f"{'Change' if old else 'Add'} panel {name}") as draft:
        draft.commit("", panels={name: PanelRecord(**values)})
        Panel.of(draft, name).lay_out(progress)
    return Panel.of(project, name)
