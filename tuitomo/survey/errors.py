"""The two exceptions by which a step ends early: bad input, and cancellation."""

from pathlib import Path

from tuitomo.survey.words import printable


class InputError(Exception):
    """A problem that the user can put right. Its text is the whole message: place, cause and remedy.

    Give `cause` and `remedy` without a final full stop. A cause that follows a `file` starts in lower case.
    """

    def __init__(
        self, cause: str, remedy: str = "", *, file: Path | str | None = None, line: int | None = None
    ) -> None:
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.line = line

        if file is None:
            place = ""
        elif line is None:
            place = f"{file}: "
        else:
            place = f"{file}, line {line}: "
        super().__init__(printable(f"{place}{cause}. {remedy}." if remedy else f"{place}{cause}."))


class Cancelled(Exception):  # noqa: N818 - a request, not an error
    """The user stopped a job. Its text, if any, says what was kept."""
