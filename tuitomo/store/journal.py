"""The append-only log of edits, which gives undo and crash recovery. Each line is a CRC-32 and then JSON."""

import os
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec import Struct

from tuitomo.store.disk import read_file
from tuitomo.store.records import RECORDS
from tuitomo.survey.system import atomic_file, cannot_write, sync_file, sync_folder
from tuitomo.survey.words import all_printable

StoredPick = tuple[Literal[0, 1, 2, 3], float | None, float | None]  # status, time, sd


class Put(Struct, frozen=True, tag="put"):
    """A change that replaces one record of project.toml. A `before` or `after` of None means no record."""

    table: Literal[
        "holes",
        "gathers",
        "picks",
        "panels",
        "runs",
        "amplitudes",
        "covariances",
        "starts",
        "series",
        "rocks",
        "sources",
    ]
    name: str
    before: Any
    after: Any


class Mark(Struct, frozen=True, tag="mark"):
    """A change that replaces one trace's pick. Traces count from 0."""

    gather: str
    trace: int
    before: StoredPick
    after: StoredPick


Change = Put | Mark


class Entry(Struct, frozen=True):
    """One line of the journal: changes that are made together, under a `label` that the user sees.

    Entries are numbered from 1. A "result" is a computed outcome, which undo passes over.
    """

    number: int
    kind: Literal["edit", "undo", "redo", "result"]
    label: str
    changes: list[Change]


def reverse(changes: list[Change]) -> list[Change]:
    """The changes that undo these: in the opposite order, each with its before and after swapped."""
    return [msgspec.structs.replace(change, before=change.after, after=change.before) for change in changes[::-1]]


def standing(entries: list[Entry]) -> list[tuple[str, str]]:
    """The table and name of each record that these entries write and do not remove again."""
    exists: dict[tuple[str, str], bool] = {}
    for change in (change for entry in entries for change in entry.changes):
        key = ("picks", change.gather) if isinstance(change, Mark) else (change.table, change.name)
        exists[key] = change.after is not None
    return [key for key, kept in exists.items() if kept]


def _line(entry: Entry) -> bytes:
    text = msgspec.json.encode(entry)
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _checked(entry: Entry) -> Entry:
    """Return the entry after validating its records, both old and new, as undo may bring the old ones back."""
    for change in (change for change in entry.changes if isinstance(change, Put)):
        for value in (change.before, change.after):
            msgspec.convert(value, RECORDS[change.table] | None)
    return entry


class Journal:
    """The file journal.log. After `read`, `damaged` holds the numbers (from 1) of the lines that were skipped."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged: list[int] = []

    def read(self) -> list[Entry]:
        """Read every intact entry. A last line with no end was cut off by a crash, before its edit was shown."""
        *lines, _unfinished = (read_file(self.path) or b"").split(b"\n")
        entries = []
        decoder = msgspec.json.Decoder(Entry)
        self.damaged = []
        for number, line in enumerate(lines, 1):
            checksum, _, text = line.rstrip(b"\r").partition(b" ")
            if checksum == b"%08x" % zlib.crc32(text):
                with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
                    if b"\\" in text or not text.decode().isprintable():
                        text = msgspec.json.encode(all_printable(msgspec.json.decode(text)))
                    entries.append(_checked(decoder.decode(text)))
                    continue
            self.damaged.append(number)
        return entries

    def drop_unfinished(self) -> None:
        """Remove a last line that a crash cut short. The writer calls this before its first `append`."""
        with suppress(FileNotFoundError):
            data = self.path.read_bytes()
            if not data.endswith(b"\n"):
                os.truncate(self.path, data.rfind(b"\n") + 1)

    def replace(self, entry: Entry) -> None:
        """Replace the whole journal by this one entry, atomically."""
        with atomic_file(self.path) as draft:
            draft.write_bytes(_line(entry))

    def append(self, entry: Entry) -> None:
        """Add an entry and wait until it is on the disk. On failure, raise `InputError` with the journal as it was."""
        size = self.path.stat().st_size if self.path.exists() else 0
        try:
            with self.path.open("ab") as file:
                file.write(_line(entry))
                file.flush()
                sync_file(file.fileno())
        except OSError as error:
            with suppress(OSError):
                os.truncate(self.path, size)
            raise cannot_write(self.path, error) from None
        if not size:
            sync_folder(self.path.parent)
