"""The source of tuitomo/api/keywords/: the Python API's keywords as TypedDicts, made from the settings classes.

`scripts.reference` writes these files, so a setting is declared only once. They are laid out as ruff would have them.
"""

import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tuitomo.views.common.summary import PictureSettings
from tuitomo.views.database.summaries import READING
from tuitomo.views.inversion.showing import ShowSettings
from tuitomo.views.petrophysics.summaries import MapSettings
from tuitomo.workflow.attenuation.settings import AmplitudeSettings
from tuitomo.workflow.campaigns.running import CampaignSettings
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.outputs import OutputSettings
from tuitomo.workflow.common.settings import Field, Settings, as_keywords, fields_of
from tuitomo.workflow.covariance.choosing import FitSettings
from tuitomo.workflow.covariance.edits import CovarianceSettings
from tuitomo.workflow.database.constraints import Constraint
from tuitomo.workflow.database.gather_edits import GatherSettings, PruneSettings
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.holes import HoleSettings
from tuitomo.workflow.database.panel_edits import PanelSettings
from tuitomo.workflow.database.repair import CheckSettings
from tuitomo.workflow.database.simulator_settings import SimulateSettings
from tuitomo.workflow.inversion.appraisal import DiagnosisSettings
from tuitomo.workflow.inversion.checkerboard import CheckerSettings
from tuitomo.workflow.inversion.forward import ForwardSettings
from tuitomo.workflow.petrophysics.one_cell import CellSettings
from tuitomo.workflow.petrophysics.profile_tables import ProfileSettings
from tuitomo.workflow.petrophysics.rock import RockSettings
from tuitomo.workflow.picking.automatic import PickSettings
from tuitomo.workflow.planning.settings import PlanSettings
from tuitomo.workflow.qc.corrections import CorrectionSettings
from tuitomo.workflow.qc.watching import WatchSettings
from tuitomo.workflow.qc.zero_offset import ZeroOffsetSettings
from tuitomo.workflow.results.model_export import ModelOutput
from tuitomo.workflow.timelapse.settings import TimeLapseSettings

GENERATED = "# Written by scripts/reference.py: change the settings classes, then run `make docs`."
LINE_LENGTH = 120  # as in pyproject.toml

# The alias in tuitomo/api/values.py for each kind of field but a choice.
ALIASES = {"switch": "Switch", "whole": "Whole", "number": "Number", "time": "Time", "text": "Text", "path": "PathLike"}


@dataclass(frozen=True)
class Keywords:
    """One TypedDict: its name, and the settings that it is made from, or `only` some of them.

    With `edits` they are settings that a project keeps, so a keyword has no default, and "none" unsets it.
    """

    name: str
    settings: type[Settings]
    edits: bool = False
    only: tuple[str, ...] = ()
    writes: bool = False  # its step writes files, so it has `overwrite` too


MODULES = {
    "common": [
        Keywords("OutputKeywords", OutputSettings),
        Keywords("PictureKeywords", PictureSettings, writes=True),
        Keywords("ModelKeywords", ModelOutput, writes=True),
    ],
    "files": [
        Keywords("GeometryKeywords", Geometry),
        Keywords("ReadingKeywords", Geometry, only=READING),
        Keywords("SimulateKeywords", SimulateSettings, writes=True),
    ],
    "database": [
        Keywords("HoleKeywords", HoleSettings, edits=True),
        Keywords("GatherKeywords", GatherSettings, edits=True),
        Keywords("PruneKeywords", PruneSettings, edits=True),
        Keywords("PanelKeywords", PanelSettings, edits=True),
        Keywords("ConstraintKeywords", Constraint),
        Keywords("CheckKeywords", CheckSettings),
    ],
    "picking": [Keywords("PickKeywords", PickSettings)],
    "attenuation": [
        Keywords("AmplitudeKeywords", AmplitudeSettings),
        Keywords("KeptAmplitudeKeywords", AmplitudeSettings, edits=True),
    ],
    "covariance": [
        Keywords("FitKeywords", FitSettings),
        Keywords("KeptCovarianceKeywords", CovarianceSettings, edits=True),
    ],
    "inversion": [
        Keywords("InvertKeywords", InvertSettings),
        Keywords("ForwardKeywords", ForwardSettings, writes=True),
        Keywords("DiagnosisKeywords", DiagnosisSettings),
        Keywords("ShowKeywords", ShowSettings),
        Keywords("CheckerKeywords", CheckerSettings),
    ],
    "qc": [
        Keywords("CorrectionKeywords", CorrectionSettings, edits=True),
        Keywords("PollingKeywords", WatchSettings),
        Keywords("ZeroOffsetKeywords", ZeroOffsetSettings),
    ],
    "planning": [Keywords("DesignKeywords", PlanSettings)],
    "timelapse": [Keywords("SeriesKeywords", TimeLapseSettings)],
    "petrophysics": [
        Keywords("RockKeywords", RockSettings, edits=True),
        Keywords("MapKeywords", MapSettings),
        Keywords("CellKeywords", CellSettings),
        Keywords("ProfileKeywords", ProfileSettings),
    ],
    "campaigns": [Keywords("CampaignKeywords", CampaignSettings, writes=True)],
}


def _types(field: Field, edits: bool) -> list[str]:
    """Return the members of the union that a keyword accepts."""
    if field.kind == "choice":
        choices = [f'"{choice}"' for choice in field.choices]
        choices += [choice for choice in field.choices if choice.isdigit()]  # dimensions=3 serves for "3"
        types = [f"Literal[{', '.join(choices)}]"]
    else:
        types = [ALIASES[field.kind]]
    if field.kind == "text" and re.search("RUN|MODEL", field.value):
        types.append("NamedRun")
    if edits and field.kind in ("whole", "number", "time", "choice") and "none" not in field.choices:
        types.append("Unset")
    return [*types, "None"]


def _description(field: Field, edits: bool) -> str:
    """Return the help of the flag, with the form or unit of its value, and any default."""
    notes = [field.value] if field.value else []
    if not (edits or field.kind == "switch" or field.default is None):
        notes.append(f"default: {field.default}")
    words = as_keywords(field.description).replace("\\", "\\\\").replace('"', "'")
    return f"{words} ({'; '.join(notes)})" if notes else words


def _key(field: Field, edits: bool) -> list[str]:
    """Return the lines of one key: its type, and beneath it the description that an editor shows."""
    union = " | ".join(_types(field, edits))
    lines = [f"    {field.name}: {union}"]
    if len(lines[0]) > LINE_LENGTH:
        lines = [f"    {field.name}: (", f"        {union}", "    )"]
    described = f'"""{_description(field, edits)}"""'
    return lines + textwrap.wrap(described, LINE_LENGTH, initial_indent="    ", subsequent_indent="    ")


def _class(keywords: Keywords) -> str:
    kept = ' What is left out stays as it is, and "none" unsets it.' if keywords.edits else ""
    lines = [
        f"class {keywords.name}({'OutputKeywords' if keywords.writes else 'TypedDict'}, total=False):",
        f'    """Keywords from `{keywords.settings.__name__}`.{kept}"""',
        "",
    ]
    for field in fields_of(keywords.settings):
        if not keywords.only or field.name in keywords.only:
            lines += _key(field, keywords.edits)
    return "\n".join(lines)


def _module(topic: str) -> str:
    body = "\n\n\n".join(map(_class, MODULES[topic]))
    annotations = " ".join(line for line in body.splitlines() if line.endswith("| None"))
    used = sorted(name for name in (*ALIASES.values(), "NamedRun", "Unset") if f" {name} |" in annotations)
    heading = [
        f'{GENERATED}\n"""The typed keywords of the Python API: {topic}."""',
        *[f"from typing import {'Literal, ' if 'Literal[' in body else ''}TypedDict"] * ("TypedDict" in body),
        "from tuitomo.api.keywords.common import OutputKeywords\n" * ("(OutputKeywords" in body and topic != "common")
        + f"from tuitomo.api.values import {', '.join(used)}",
    ]
    return "\n\n".join(heading) + f"\n\n\n{body}\n"


SOURCES: dict[str, Callable[[], str]] = {
    f"tuitomo/api/keywords/{topic}.py": partial(_module, topic) for topic in MODULES
}
