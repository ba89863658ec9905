"""The two ways in which a step ends early."""

from pathlib import Path

from tuitomo.survey.words import printable


class InputError(Exception):
    """Something that the user can put right. Its text is the whole message: place, cause, remedy."""

    def __init__(
        self, cause: str, remedy: str = "", *, file: Path | str | None = None, line: int | None = None
    ) -> None:
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.line = line
        place = "" if file is None else f"{file}: " if line is None else f"{file}, line {line}: "
        super().__init__(printable(f"{place}{cause}. {remedy}." if remedy else f"{place}{cause}."))


class Cancelled(Exception):  # noqa: N818 - a request, not an error
    """The user stopped a job. Its text, if any, says what was kept."""
