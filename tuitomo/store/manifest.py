"""project.toml: the project as it stood at one entry of the journal."""

from pathlib import Path
from typing import Any

import msgspec
import tomli
import tomli_w

from tuitomo.store.disk import atomic_file
from tuitomo.store.records import RECORDS
from tuitomo.survey.errors import InputError

FORMAT = 1
PREAMBLE = "# A tuitomo project, in metres and seconds. It may be edited while tuitomo is closed.\n"
Tables = dict[str, dict[str, Any]]


class Manifest:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._known: bytes | None = None  # the file as last read or written

    def read(self) -> tuple[Tables, int]:
        """The records, and the number of the last journal entry that they include."""
        if not self.path.exists():
            return {table: {} for table in RECORDS}, 0
        try:
            self._known = self.path.read_bytes()
            document = tomli.loads(self._known.decode("utf-8-sig"))
        except OSError as error:
            raise InputError(f"it cannot be read ({error.strerror})", file=self.path) from None
        except UnicodeDecodeError:
            raise InputError("it is not UTF-8 text", "Save it again as UTF-8", file=self.path) from None
        except tomli.TOMLDecodeError as error:
            raise InputError(error.msg, "Correct that line", file=self.path, line=error.lineno) from None

        version = self._convert(document.pop("format", None), int, "format")
        if version != FORMAT:
            cause = f"it has format {version}, and this tuitomo knows format {FORMAT}"
            raise InputError(cause, "Upgrade tuitomo; the project is untouched", file=self.path)
        number = self._convert(document.pop("journal", 0), int, "journal")
        if unknown := sorted(set(document) - set(RECORDS)):
            raise InputError(f"'{unknown[0]}' is not part of a project", "Correct or remove it", file=self.path)
        tables = {table: self._convert(document.get(table, {}), dict[str, Any], table) for table in RECORDS}
        for table, records in tables.items():
            records.update({name: self._convert(records[name], RECORDS[table], f"{table}.{name}") for name in records})
        return tables, number

    def _convert(self, value: Any, kind: Any, place: str) -> Any:
        try:
            return msgspec.convert(value, kind)
        except msgspec.ValidationError as error:
            cause = str(error).replace("$.", "").replace("`", "")
            raise InputError(f"in {place}: {cause}", "Correct it", file=self.path) from None

    def write(self, tables: Tables, number: int) -> Path | None:
        """Replace the file. If someone changed it meanwhile, their version is kept and its path returned."""
        kept = None
        if self.path.exists() and (found := self.path.read_bytes()) != self._known:
            with atomic_file(kept := self.path.with_name(f"project.edited-{number}.toml")) as file:
                file.write(found)
        filled = {table: dict(sorted(records.items())) for table, records in tables.items() if records}
        text = PREAMBLE + tomli_w.dumps({"format": FORMAT, "journal": number, **msgspec.to_builtins(filled)})
        with atomic_file(self.path) as file:
            file.write(text.encode())
        self._known = text.encode()
        return kept
