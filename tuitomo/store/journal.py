"""The append-only log of edits: a line an edit, its CRC-32 and then JSON."""

import os
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec import Struct

from tuitomo.store.disk import cannot_write, sync_folder
from tuitomo.survey.errors import InputError

StoredPick = tuple[Literal[0, 1, 2, 3], float | None, float | None]  # status, time, sd


class Put(Struct, frozen=True, tag="put"):
    """One entry of project.toml replaced. None is no entry."""

    table: Literal[
        "holes", "gathers", "picks", "panels", "runs", "amplitudes", "covariances", "starts", "series", "rocks"
    ]
    name: str
    before: Any
    after: Any


class Mark(Struct, frozen=True, tag="mark"):
    """One trace's pick replaced. Traces count from 0."""

    gather: str
    trace: int
    before: StoredPick
    after: StoredPick


Change = Put | Mark


class Entry(Struct, frozen=True):
    """A "result" is a computed outcome, which undo passes over."""

    number: int
    kind: Literal["edit", "undo", "redo", "result"]
    label: str
    changes: list[Change]


def reverse(changes: list[Change]) -> list[Change]:
    return [msgspec.structs.replace(change, before=change.after, after=change.before) for change in changes[::-1]]


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged: list[int] = []  # line numbers

    def read(self) -> list[Entry]:
        """Every sound entry. A last line with no end was cut off by a crash, before its edit was shown."""
        try:
            *lines, _unfinished = self.path.read_bytes().split(b"\n")
        except FileNotFoundError:
            return []
        except OSError as error:
            raise InputError(f"it cannot be read ({error.strerror})", file=self.path) from None
        entries, decoder = [], msgspec.json.Decoder(Entry)
        for number, line in enumerate(lines, 1):
            checksum, _, text = line.rstrip(b"\r").partition(b" ")
            if checksum == b"%08x" % zlib.crc32(text):
                with suppress(msgspec.DecodeError):
                    entries.append(decoder.decode(text))
                    continue
            self.damaged.append(number)
        return entries

    def drop_unfinished(self) -> None:
        """For the writer to call before its first `append`."""
        with suppress(FileNotFoundError):
            data = self.path.read_bytes()
            if not data.endswith(b"\n"):
                os.truncate(self.path, data.rfind(b"\n") + 1)

    def append(self, entry: Entry) -> None:
        """Return once the entry is on the disk, or raise with the journal as it was."""
        text = msgspec.json.encode(entry)
        size = self.path.stat().st_size if self.path.exists() else 0
        try:
            with self.path.open("ab") as file:
                file.write(b"%08x %s\n" % (zlib.crc32(text), text))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            with suppress(OSError):
                os.truncate(self.path, size)
            raise cannot_write(self.path, error) from None
        if not size:
            sync_folder(self.path.parent)
