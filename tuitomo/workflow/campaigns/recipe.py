"""A recipe: a TOML file of jobs. All of it is checked before any job starts."""

import difflib
import glob
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli
from msgspec.structs import replace

from tuitomo.formats.fans import natural_order
from tuitomo.formats.registry import find_format, one_of_each
from tuitomo.formats.text import read_lines
from tuitomo.survey.errors import InputError
from tuitomo.workflow.attenuation.settings import AmplitudeSettings
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import Settings, as_keywords, checked
from tuitomo.workflow.database.geometry import NAME_FILES, Geometry
from tuitomo.workflow.petrophysics.rock import RockSettings
from tuitomo.workflow.picking.automatic import PickSettings
from tuitomo.workflow.results.model_export import ModelOutput
from tuitomo.workflow.timelapse.settings import TimeLapseSettings

FORMAT = 1
NAME = re.compile(r"\w[\w+=,. -]{0,99}(?<![. ])")  # it names a folder, on any system
SUMMARY = "summary.json"
FILED = *NAME_FILES, "start", "prior"  # the settings that may be files
FOR_WAVEFORMS = {"t0", "separation", "tx_hole", "rx_hole", "air_before", "air_after"}
NO_KEYS = dict.fromkeys(("model", "picks"), "Each job writes its own, and `tuitomo export` any others")
NO_KEYS["threads"] = "It is a flag of `tuitomo run`"
OWN = "name", "files", "each", "project", "subjects", "baseline", "timelapse"


@dataclass(frozen=True)
class Job:
    """From `files`, or from the `subjects` of a `project`. With a `lapse` it is a time-lapse, and else an inversion."""

    name: str
    files: list[Path]
    project: Path | None
    subjects: list[str]
    baseline: str | None  # the job whose survey these files repeat
    geometry: Geometry
    picking: PickSettings
    amplitudes: AmplitudeSettings
    inversion: InvertSettings
    output: ModelOutput
    lapse: TimeLapseSettings | None
    rock: RockSettings


@dataclass(frozen=True)
class Recipe:
    output: Path
    jobs: list[Job]


def read_recipe(path: Path) -> Recipe:
    """Paths are taken from the recipe's own folder."""
    try:
        document = _keyed(tomli.loads("\n".join(read_lines(path))))
    except tomli.TOMLDecodeError as error:
        remedy = "Correct that line" + "; write a path with / or in 'single quotes'" * ("\\" in error.msg)
        raise InputError(error.msg, remedy, file=path, line=error.lineno) from None
    place = "the top"
    try:
        _check_keys(document, {"format", "output", "defaults", "job"})
        if str(document.get("format", FORMAT)) != str(FORMAT):
            raise InputError(f"it has format {document['format']}, and this tuitomo knows {FORMAT}", "Upgrade tuitomo")
        output = _path(path.parent, _typed(document, "output", str) or f"{path.stem}-results")
        entries = _typed(document, "job", list)
        jobs = list[Job]()
        place = "[defaults]"
        defaults = _keyed(_typed(document, "defaults", dict))
        _check_keys(defaults, {*_keys(_kinds(True, False) + _kinds(True, True)), "project", "baseline", "each"})
        for number, entry in enumerate(entries, 1):
            place = f"job {number}"
            if not isinstance(entry, dict):
                raise InputError("it is no table", "Start each job with [[job]]")
            jobs += _jobs(_keyed(entry), defaults, path.parent)
    except InputError as error:
        raise InputError(f"in {place}: {as_keywords(error.cause)}", as_keywords(error.remedy), file=path) from None
    _check_together(jobs, output, path)
    return Recipe(output, jobs)


def _keyed(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key.lower().replace("-", "_"): value for key, value in table.items()}


def _typed(table: Mapping[str, Any], key: str, kind: type) -> Any:
    if not isinstance(value := table.get(key, kind()), kind):
        wanted = {str: "text in quotes", bool: "true or false", list: f"given as [[{key}]]", dict: f"given as [{key}]"}
        raise InputError(f"{key} must be {wanted[kind]}")
    return value


def _texts(table: Mapping[str, Any], key: str) -> list[str]:
    values = value if isinstance(value := table.get(key, []), list) else [value]
    if not all(isinstance(value, str) and value for value in values):
        raise InputError(f"{key} must be text in quotes, or a list of such")
    return values


def _path(folder: Path, text: str) -> Path:
    if "\0" in text:
        raise InputError("a path holds a null character")
    return (Path.home() / text[2:] if text.startswith("~/") else folder / text.replace("\\", "/")).absolute()


def _kinds(from_files: bool, lapse: bool) -> list[type[Settings]]:
    reading: list[type[Settings]] = [Geometry, PickSettings, AmplitudeSettings] if from_files else []
    return [*reading, TimeLapseSettings, RockSettings] if lapse else [*reading, InvertSettings, ModelOutput]


def _keys(kinds: list[type[Settings]]) -> set[str]:
    """Each job has one thread, so that its result is the same anywhere."""
    return {name for kind in kinds for name in kind.__struct_fields__} - {"threads", "name"}


def _check_keys(table: Mapping[str, Any], known: set[str]) -> None:
    for key in sorted(set(table) - known):
        near = difflib.get_close_matches(key, known, 1, 0.7)
        remedy = NO_KEYS.get(key) or (f"Perhaps you mean {near[0]}" if near else "Remove it")
        raise InputError(f"'{key}' has no place here", remedy)


def _jobs(own: dict[str, Any], defaults: dict[str, Any], folder: Path) -> Iterator[Job]:
    """A default counts only for the jobs that have a use for it."""
    values = defaults | own
    patterns = _texts(own, "files")
    if bool(patterns) == bool(own.get("project") if patterns else values.get("project")):
        raise InputError("it needs either files or a project")
    baseline = _typed(values, "baseline", str) if patterns else ""
    if "baseline" not in own and patterns and baseline == (own.get("name") or Path(patterns[0]).stem):
        baseline = ""
    lapse = bool(baseline or _typed(own, "timelapse", bool))
    kinds = _kinds(bool(patterns), lapse)
    others = ("subjects", "timelapse") if patterns else ("each", "baseline")
    _check_keys(own, {*OWN, *_keys(kinds)} - set(others))
    usable = {key: values[key] for key in _keys(kinds) & set(values) if key != "tolerance" or key in own or not lapse}
    for key in FILED:
        if isinstance(text := usable.get(key), str) and (
            (file := _path(folder, text)).is_file() or "/" in text or file.suffix[1:].isalpha()
        ):
            usable[key] = str(file)
    inversion = checked(InvertSettings, {} if lapse else usable)
    inversion.check_given(() if lapse else set(own) - set(OWN))
    project = None if patterns else _path(folder, _typed(values, "project", str))
    subjects = _texts(own, "subjects")
    name = _typed(own, "name", str)
    parts = (
        [(name or tidied("+".join(subjects) or project.name), [])]
        if project
        else _named(name, _files(patterns, folder), _typed(values, "each", bool))
    )
    for label, files in parts:
        idle = FOR_WAVEFORMS - set(own) if all(map(_is_table, files)) else set()
        yield Job(
            label,
            files,
            project,
            subjects,
            baseline or None,
            checked(Geometry, {key: usable[key] for key in usable if key not in idle}),
            checked(PickSettings, usable),
            checked(AmplitudeSettings, usable),
            replace(inversion.relevant(), threads=1),
            checked(ModelOutput, usable),
            replace(checked(TimeLapseSettings, usable), threads=1) if lapse else None,
            checked(RockSettings, usable),
        )


def _is_table(file: Path) -> bool:
    try:
        return not find_format(file).waveforms
    except InputError:
        return False


def _files(patterns: list[str], folder: Path) -> list[Path]:
    """A pattern that matches nothing is kept, to fail as a missing file does."""
    files = []
    for pattern in patterns:
        path = _path(folder, pattern)
        whole = str(_path(Path(glob.escape(str(folder.absolute()))), pattern))
        matches = [] if path.exists() else glob.glob(whole, recursive=True)  # noqa: PTH207
        files += sorted(map(Path, matches), key=lambda file: (file.parent, natural_order(file))) or [path]
    return one_of_each(files)


def _named(name: str, files: list[Path], each: bool) -> list[tuple[str, list[Path]]]:
    """Files of one name in several folders are told apart by those."""
    if not each:
        return [(name or tidied(files[0].stem), files)]
    alike = len({file.stem for file in files}) < len(files) or "*" in files[0].stem
    return [
        ("-".join(filter(None, (name, tidied(f"{file.parent.name}-" * alike + file.stem)))), [file]) for file in files
    ]


def tidied(stem: str) -> str:
    return re.sub(r"[^\w+=. -]|^\W|[. ]$", "_", stem[:80])


def _check_together(jobs: list[Job], output: Path, path: Path) -> None:
    if not jobs:
        raise InputError("it has no job", "Add one: [[job]], and under that its files", file=path)
    named: dict[str, Job] = {}
    for job in jobs:
        if not NAME.fullmatch(job.name) or job.name.casefold() == SUMMARY:
            raise InputError(
                f"'{job.name}' cannot name a job's folder",
                "Use letters, digits, hyphens, underscores and dots",
                file=path,
            )
        if named.setdefault(job.name.casefold(), job) is not job:
            raise InputError(f"two jobs are named {job.name}", "Give each a name of its own", file=path)
    folders = {(output / job.name).resolve() for job in jobs}
    for job in jobs:
        if job.project and job.project.resolve() in folders:
            raise InputError(f"results would replace the project of {job.name}", "Choose another output", file=path)
        if job.baseline and not any(job.baseline == other.name and not other.lapse for other in jobs):
            cause = f"the baseline of {job.name}, '{job.baseline}', is no job that inverts"
            raise InputError(cause, "Name one that has no baseline itself", file=path)
