"""Write docs/keys.md, docs/commands.md and the Python API's typed keywords from the declarations in the code."""

from pathlib import Path

from scripts.keywords import SOURCES
from tuitomo.cli.flags import usage_word
from tuitomo.cli.main import COMMANDS, SWITCHES, command_parser
from tuitomo.screens.attenuation import AmplitudeScreen
from tuitomo.screens.base import BaseScreen
from tuitomo.screens.covariance.screen import CovarianceScreen
from tuitomo.screens.database.grid_editor import GridEditor
from tuitomo.screens.database.screen import DatabaseScreen
from tuitomo.screens.inversion.comparing import ComparisonView
from tuitomo.screens.inversion.diagnosis import DiagnosisView
from tuitomo.screens.inversion.screen import InversionScreen
from tuitomo.screens.inversion.start_editor import StartEditor
from tuitomo.screens.inversion.survey_errors import SurveyErrorsView
from tuitomo.screens.keys import Action, actions_of
from tuitomo.screens.petrophysics.profiles import ProfileView
from tuitomo.screens.petrophysics.screen import SaturationScreen
from tuitomo.screens.picking.correlation import CorrelationView
from tuitomo.screens.picking.screen import PickingScreen
from tuitomo.screens.picking.statistics import StatisticsView
from tuitomo.screens.planning import PlanView
from tuitomo.screens.qc.screen import QcView
from tuitomo.screens.qc.watch import WatchView
from tuitomo.screens.widgets.help import purpose
from tuitomo.views.common.summary import PictureSettings

GENERATED = "<!-- Written by scripts/reference.py: change the code, then run `make docs`. -->"
PICTURE = PictureSettings.__struct_fields__
SCREENS = {
    "Database (1)": DatabaseScreen,
    "Grid editor": GridEditor,
    "QC": QcView,
    "Watch": WatchView,
    "Plan": PlanView,
    "Picking (2)": PickingScreen,
    "Cross-correlation": CorrelationView,
    "Pick statistics": StatisticsView,
    "Amplitudes (3)": AmplitudeScreen,
    "Covariance (4)": CovarianceScreen,
    "Inversion (5)": InversionScreen,
    "Comparison": ComparisonView,
    "Survey errors": SurveyErrorsView,
    "Anisotropy": DiagnosisView,
    "Starting model": StartEditor,
    "Saturation (6)": SaturationScreen,
    "Depth profile": ProfileView,
}


def _table(heading: str, rows: list[tuple[str, str]]) -> str:
    return "\n".join(
        [
            f"| {heading} | What it does |",
            "|---|---|",
            *("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows),
        ]
    )


def _key_table(actions: list[Action]) -> str:
    return _table("Key", [(" ".join(f"`{key}`" for key in action.keys), action.description) for action in actions])


def keys_page() -> str:
    """Return the text of docs/keys.md: the keys that work everywhere, and then those of each screen."""
    shared = actions_of(BaseScreen)
    parts = [
        GENERATED,
        "# Keys",
        "In the app, `?` lists a screen's keys and `:` finds one by name.",
        "## Everywhere",
        _key_table(shared),
    ]
    for title, screen in SCREENS.items():
        parts += [
            f"## {title}",
            purpose(screen),
            _key_table([action for action in actions_of(screen) if action not in shared]),
        ]
    return "\n\n".join(parts) + "\n"


def commands_page() -> str:
    """Return the text of docs/commands.md. A large group of flags is listed once, and then linked to."""
    parts = [
        GENERATED,
        "# Commands",
        "`tuitomo [PROJECT]` opens the app. A command's `--help` gives examples and its common flags, "
        "and `--help-all` the rest. "
        "What commands print is in [scripting](scripting.md).",
    ]
    parts.append(_table("Every command takes", [(f"`{flag}`", words) for flag, words in SWITCHES.items()]))
    drawing = ", ".join(f"`{command.name}`" for command in COMMANDS.values() if command.draws)
    pictures = [
        (f"`{usage_word(a)}`", str(a.help)) for a in command_parser(COMMANDS["show"])._actions if a.dest in PICTURE
    ]
    parts += [f"The commands that draw are {drawing}.", _table("They take", pictures)]
    listed: dict[tuple[tuple[str, str], ...], str] = {}
    for command in COMMANDS.values():
        parser = command_parser(command)
        usage = " ".join(usage_word(action) for action in parser._actions if not action.option_strings)
        parts += [f"## {command.name}", f"`tuitomo {command.name} {usage}`: {command.purpose}."]
        rows = []
        notes = []
        for group in parser._action_groups:
            own = [
                action
                for action in group._group_actions
                if action.help
                and action.dest not in PICTURE
                and not {"--help", "--help-all", *SWITCHES} & set(action.option_strings)
            ]
            flags = tuple((f"`{usage_word(action)}`", str(action.help)) for action in own)
            title = str(group.title).partition(",")[0]
            if len(flags) > 4 and listed.setdefault(flags, command.name) != command.name:
                notes.append(f"It also takes the {title} flags of [{listed[flags]}](#{listed[flags]}).")
            else:
                rows += flags
                notes += [group.description] if group.description else []
        parts += notes + ([_table("Argument", rows)] if rows else [])
    return "\n\n".join(parts) + "\n"


PAGES = {"docs/keys.md": keys_page, "docs/commands.md": commands_page, **SOURCES}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(name).write_text(page(), encoding="utf-8")
