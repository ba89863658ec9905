"""Reading and writing project.toml, which holds the project as it stood at one entry of the journal."""

import re
from itertools import count
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import tomli
import tomli_w

from tuitomo.store.disk import read_file
from tuitomo.store.records import RECORDS
from tuitomo.survey.errors import InputError
from tuitomo.survey.system import atomic_file
from tuitomo.survey.words import all_printable

# The version of the layout; a project with a higher one is refused. Each format only adds fields to the one before.
FORMAT = 3
PREAMBLE = "# A tuitomo project, in metres and seconds. It may be edited while tuitomo is closed.\n"
Tables = dict[str, dict[str, Any]]  # records by table, and then by name


class Manifest:
    """The file project.toml, which a user may also edit.

    After `read`, `mistakes` holds what is wrong with it, and `unread` the table and name of each invalid record.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.mistakes = list[InputError]()
        self.unread = list[tuple[str, str]]()
        self._known: bytes | None = None  # the file as last read or written

    def read(self) -> tuple[Tables, int]:
        """The records, and the number of the last journal entry that they include: 0 if nothing could be read."""
        self._known = read_file(self.path)
        self.mistakes = []
        self.unread = []
        stated = re.search(rb"^\W*format\W*= *(\d{1,9})\b", self._known or b"", re.MULTILINE)
        if stated and int(stated[1]) > FORMAT:
            cause = f"it has format {int(stated[1])}, and this tuitomo knows format {FORMAT}"
            raise InputError(cause, "Upgrade tuitomo; the project is untouched", file=self.path)
        try:
            if self._known is not None:
                return self._parsed(self._known)
        except InputError as error:
            self.mistakes = [error]
            self.unread = []
        return {table: {} for table in RECORDS}, 0

    def _parsed(self, data: bytes) -> tuple[Tables, int]:
        try:
            document = all_printable(tomli.loads(data.decode("utf-8-sig")))
        except UnicodeDecodeError:
            raise InputError("it is not UTF-8 text", "Save it again as UTF-8", file=self.path) from None
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", "it is not TOML")
            line = getattr(error, "lineno", None)
            raise InputError(cause, "Correct that line", file=self.path, line=line) from None
        self._convert(document.pop("format", None), Literal[1, 2, 3], "format")
        number = self._convert(document.pop("journal", 0), Annotated[int, msgspec.Meta(ge=0, lt=2**53)], "journal")
        if unknown := sorted(set(document) - set(RECORDS)):
            raise InputError(f"'{unknown[0]}' is not part of a project", "Correct or remove it", file=self.path)
        tables: Tables = {table: {} for table in RECORDS}
        for table, records in tables.items():
            for name, value in self._convert(document.get(table, {}), dict[str, Any], table).items():
                try:
                    records[name] = self._convert(value, RECORDS[table], f"{table}.{name}")
                except InputError as error:
                    self.mistakes.append(error)
                    self.unread.append((table, name))

        # These are kept under their gather's name. One that was typed in other letter case still means that gather.
        gathers = {name.casefold(): name for name in tables["gathers"]}
        for records in (tables["picks"], tables["amplitudes"]):
            for typed in [name for name in records if name not in tables["gathers"]]:
                if (meant := gathers.get(typed.casefold())) and meant not in records:
                    records[meant] = records.pop(typed)
        return tables, number

    def _convert(self, value: Any, kind: Any, place: str) -> Any:
        """Validate a value as the type `kind`, or raise an `InputError` that names its `place` in the file."""
        try:
            return msgspec.convert(value, kind)
        except msgspec.ValidationError as error:
            cause = str(error).replace("$.", "").replace("`", "")
            raise InputError(f"in {place}: {cause}", "Correct it", file=self.path) from None

    @property
    def changed(self) -> bool:
        """Whether something else has changed the file since it was last read or written here."""
        return read_file(self.path) != self._known

    def set_aside(self, number: int) -> Path:
        """Copy the file to project.edited-N.toml, with the first free N from `number` on, and return that path."""
        names = (self.path.with_name(f"project.edited-{later}.toml") for later in count(number))
        kept = next(name for name in names if not name.exists())
        with atomic_file(kept) as draft:
            draft.write_bytes(read_file(self.path) or b"")
        return kept

    def write(self, tables: Tables, number: int) -> Path | None:
        """Replace the file with the records as of journal entry `number`.

        If someone changed the file meanwhile, their version is set aside and its path returned.
        """
        kept = self.set_aside(number) if read_file(self.path) not in (None, self._known) else None
        filled = {table: dict(sorted(records.items())) for table, records in tables.items() if records}
        text = PREAMBLE + tomli_w.dumps({"format": FORMAT, "journal": number, **msgspec.to_builtins(filled)})
        with atomic_file(self.path) as draft:
            draft.write_bytes(text.encode())
        self._known = text.encode()
        return kept
