"""Which of the settings of an import have no effect on a file, so that none is ignored in silence."""

from pathlib import Path

from tuitomo.formats.registry import Content
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.workflow.database.geometry import SEISMIC_SETTINGS, Geometry

HOLE_SETTINGS = {"separation", "tx_hole", "rx_hole", "mode", "tx_offset", "rx_offset"}
TABLE_SETTINGS = {"time_unit", "depth", "elevation", "columns", "t0", "wave", "name", "replace"}
RADAR_FORMATS = ("ramac", "ekko", "dzt")


def lies_in_holes(table: Table, geometry: Geometry) -> bool:
    """Whether a table's depths are to be placed along holes: if it has no other positions, or holes are named."""
    has_places = table.tx[:, :2].any() or table.rx[:, :2].any()
    return table.depths is not None and (not has_places or bool(geometry.tx_hole and geometry.rx_hole))


def useful_settings(kind: str, content: Content, geometry: Geometry) -> set[str]:
    """The fields of `Geometry` that can change how this content is imported, given the others."""
    if isinstance(content, Table):
        return TABLE_SETTINGS | (HOLE_SETTINGS if lies_in_holes(content, geometry) else set())
    if not isinstance(content, Recording):
        return {"time_unit"} if kind in ("picks", "model-mat") else set()

    idle = {"columns", "elevation"}
    if not geometry.positions and (content.tx is None or kind not in ("segy", "su", "seg2", "nanomapper")):
        idle.add("depth")
    if kind not in ("segy", "su"):
        idle.add("headers")
    if kind in RADAR_FORMATS:
        idle |= {"time_unit", *SEISMIC_SETTINGS} - {"channels"}
    in_holes = geometry.names_holes or geometry.tx_depths or geometry.rx_depths or content.tx is None
    if geometry.positions:
        idle = (idle | HOLE_SETTINGS | {"tx_depths", "rx_depths"}) - {"columns", "elevation"}
    elif not (in_holes or (geometry.mode and content.rx_depth is not None)):
        idle |= {"mode", "tx_offset", "rx_offset"}
    return set(Geometry.__struct_fields__) - idle


def warn_of_idle_settings(geometry: Geometry, kind: str, content: Content, file: Path, progress: Progress) -> None:
    """Warn of each setting that was given, and has no effect on this file."""
    useful = useful_settings(kind, content, geometry)
    default = Geometry()
    idle = [
        name
        for name in Geometry.__struct_fields__
        if getattr(geometry, name) != getattr(default, name) and name not in useful
    ]
    if idle:
        flags = ", ".join("--" + name.replace("_", "-") for name in idle)
        why = ", as a table has its own positions and times" if isinstance(content, Table) else f" on this {kind} file"
        progress.warn(f"{file}: {flags} {'has' if len(idle) == 1 else 'have'} no effect{why}.")
