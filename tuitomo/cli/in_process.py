"""Running a command from Python, as the public `tuitomo.command` does."""

from typing import Any

from tuitomo.cli.main import parse_command, run_command
from tuitomo.cli.output import Console
from tuitomo.survey.errors import InputError


class _SilentConsole(Console):
    """A console that keeps its warnings, and prints nothing."""

    def show(self, message: str, fraction: float | None) -> None:
        pass

    def tell(self, message: str) -> None:
        pass


def command(*words: object) -> dict[str, Any]:
    """Run any command in this process. Return what `--json` prints, with its `warnings`, and its exit `status`."""
    console = _SilentConsole()
    try:
        chosen, arguments = parse_command([*map(str, words), "--json"])
        summary = run_command(chosen, arguments, console)
    except SystemExit:
        raise InputError("A command's help is for the terminal") from None
    assert summary
    return console.json_object(summary) | {"status": chosen.status(summary.facts)}
