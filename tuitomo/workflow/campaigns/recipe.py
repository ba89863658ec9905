"""Reading a recipe, which is a TOML file of jobs. All of it is checked before any job starts."""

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
from tuitomo.formats.registry import holds_waveforms, one_of_each
from tuitomo.formats.text import read_lines
from tuitomo.survey.errors import InputError
from tuitomo.workflow.attenuation.settings import AmplitudeSettings
from tuitomo.workflow.common.invert_settings import MODEL_SETTINGS, InvertSettings
from tuitomo.workflow.common.settings import Settings, as_keywords, checked
from tuitomo.workflow.database.geometry import NAME_FILES, Geometry
from tuitomo.workflow.petrophysics.rock import RockSettings
from tuitomo.workflow.picking.automatic import PickSettings
from tuitomo.workflow.results.model_export import ModelOutput
from tuitomo.workflow.timelapse.settings import TimeLapseSettings

FORMAT = 1  # the version of the recipe's format
JOB_NAME = re.compile(r"\w[\w+=,. -]{0,99}(?<![. ])")  # it names a folder, on any system
SUMMARY = "summary.json"
FILE_SETTINGS = *NAME_FILES, *MODEL_SETTINGS  # the settings that may be files
WAVEFORM_SETTINGS = {"t0", "separation", "tx_hole", "rx_hole", "air_before", "air_after"}
JOB_KEYS = "name", "files", "each", "project", "subjects", "baseline", "timelapse"  # those that are no step's settings

# What to tell a user who gives one of these flags as a key.
REMEDY_FOR_KEY = dict.fromkeys(("model", "picks"), "Each job writes its own, and `tuitomo export` any others")
REMEDY_FOR_KEY["threads"] = "It is a flag of `tuitomo run`"


@dataclass(frozen=True)
class Job:
    """One unit of a campaign, with the settings of each of its steps.

    Its data are `files`, or else the `subjects` of a `project`. With `lapse` it is a time-lapse, and otherwise an
    inversion.
    """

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
    """A campaign's jobs, and the `output` folder in which each gets a folder of its own."""

    output: Path
    jobs: list[Job]


def read_recipe(path: Path) -> Recipe:
    """Read and check a recipe. Its paths are relative to its own folder."""
    try:
        document = _normalised_keys(tomli.loads("\n".join(read_lines(path))))
    except tomli.TOMLDecodeError as error:
        remedy = "Correct that line"
        if "\\" in error.msg:
            remedy += "; write a path with / or in 'single quotes'"
        raise InputError(error.msg, remedy, file=path, line=error.lineno) from None
    except RecursionError:
        raise InputError("its arrays or tables are nested too deeply", "Correct that", file=path) from None

    place = "the top"  # where in the file an error is reported
    try:
        _check_keys(document, {"format", "output", "defaults", "job"})
        if str(document.get("format", FORMAT)) != str(FORMAT):
            raise InputError(f"it has format {document['format']}, and this tuitomo knows {FORMAT}", "Upgrade tuitomo")
        output = _path(path.parent, _typed(document, "output", str) or f"{path.stem}-results")
        entries = _typed(document, "job", list)
        jobs = list[Job]()
        place = "[defaults]"
        defaults = _normalised_keys(_typed(document, "defaults", dict))
        classes = _settings_classes(from_files=True, lapse=False) + _settings_classes(from_files=True, lapse=True)
        _check_keys(defaults, {*_keys(classes), "project", "baseline", "each"})
        for number, entry in enumerate(entries, 1):
            place = f"job {number}"
            if not isinstance(entry, dict):
                raise InputError("it is no table", "Start each job with [[job]]")
            jobs += _jobs(_normalised_keys(entry), defaults, path.parent)
    except InputError as error:
        raise InputError(f"in {place}: {as_keywords(error.cause)}", as_keywords(error.remedy), file=path) from None
    _check_together(jobs, output, path)
    return Recipe(output, jobs)


def _normalised_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key.lower().replace("-", "_"): value for key, value in table.items()}


def _typed(table: Mapping[str, Any], key: str, kind: type) -> Any:
    """The key's value, which must be of this type; its empty value if the key is absent."""
    value = table.get(key, kind())
    if not isinstance(value, kind):
        wanted = {str: "text in quotes", bool: "true or false", list: f"given as [[{key}]]", dict: f"given as [{key}]"}
        raise InputError(f"{key} must be {wanted[kind]}")
    return value


def _texts(table: Mapping[str, Any], key: str) -> list[str]:
    """The key's value as a list, whether one text was given or several."""
    given = table.get(key, [])
    values = given if isinstance(given, list) else [given]
    if not all(isinstance(value, str) and value for value in values):
        raise InputError(f"{key} must be text in quotes, or a list of such")
    return values


def _path(folder: Path, text: str) -> Path:
    if "\0" in text:
        raise InputError("a path holds a null character")
    return (Path.home() / text[2:] if text.startswith("~/") else folder / text.replace("\\", "/")).absolute()


def _settings_classes(from_files: bool, lapse: bool) -> list[type[Settings]]:
    reading: list[type[Settings]] = [Geometry, PickSettings, AmplitudeSettings] if from_files else []
    return [*reading, TimeLapseSettings, RockSettings] if lapse else [*reading, InvertSettings, ModelOutput]


def _keys(kinds: list[type[Settings]]) -> set[str]:
    """The keys that these settings allow. A job always has one thread, so that its result is the same anywhere."""
    return {name for kind in kinds for name in kind.__struct_fields__} - {"threads", "name"}


def _check_keys(table: Mapping[str, Any], known: set[str]) -> None:
    for key in sorted(set(table) - known):
        near = difflib.get_close_matches(key, known, 1, 0.7)
        remedy = REMEDY_FOR_KEY.get(key) or (f"Perhaps you mean {near[0]}" if near else "Remove it")
        raise InputError(f"'{key}' has no place here", remedy)


def _jobs(own: dict[str, Any], defaults: dict[str, Any], folder: Path) -> Iterator[Job]:
    """The jobs of one [[job]] table: one, or with `each` one for each file.

    `own` holds the table's keys. A default counts only for the jobs that have a use for it.
    """
    values = defaults | own
    patterns = _texts(own, "files")
    if bool(patterns) == bool(own.get("project") if patterns else values.get("project")):
        raise InputError("it needs either files or a project")
    baseline = _typed(values, "baseline", str) if patterns else ""
    if "baseline" not in own and patterns and baseline == (own.get("name") or Path(patterns[0]).stem):
        baseline = ""  # a default baseline does not apply to that job itself
    lapse = bool(baseline or _typed(own, "timelapse", bool))

    keys = _keys(_settings_classes(bool(patterns), lapse))
    misplaced = {"subjects", "timelapse"} if patterns else {"each", "baseline"}
    _check_keys(own, {*JOB_KEYS, *keys} - misplaced)
    usable = {key: values[key] for key in keys & set(values)}
    if lapse and "tolerance" not in own:
        usable.pop("tolerance", None)  # the default is an inversion's misfit, and a time-lapse's is a distance
    usable = _with_resolved_files(usable, folder)
    inversion = checked(InvertSettings, {} if lapse else usable)
    inversion.check_given(() if lapse else set(own) - set(JOB_KEYS))

    project = None if patterns else _path(folder, _typed(values, "project", str))
    subjects = _texts(own, "subjects")
    name = _typed(own, "name", str)
    parts = (
        [(name or tidied("+".join(subjects) or project.name), [])]
        if project
        else _named_groups(name, _files(patterns, folder), _typed(values, "each", bool))
    )
    for label, files in parts:
        ignored = WAVEFORM_SETTINGS - set(own) if all(map(_is_table, files)) else set()
        yield Job(
            label,
            files,
            project,
            subjects,
            baseline or None,
            checked(Geometry, {key: usable[key] for key in usable if key not in ignored}),
            checked(PickSettings, usable),
            checked(AmplitudeSettings, usable),
            replace(inversion.relevant(), threads=1),
            checked(ModelOutput, usable),
            replace(checked(TimeLapseSettings, usable), threads=1) if lapse else None,
            checked(RockSettings, usable),
        )


def _with_resolved_files(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The values with each file made absolute. A text is taken for a file if it exists, or looks like a path."""
    resolved = dict(values)
    for key in FILE_SETTINGS:
        text = values.get(key)
        if isinstance(text, str):
            file = _path(folder, text)
            if file.is_file() or "/" in text or file.suffix[1:].isalpha():
                resolved[key] = str(file)
    return resolved


def _is_table(file: Path) -> bool:
    return file.is_file() and not holds_waveforms(file)


def _files(patterns: list[str], folder: Path) -> list[Path]:
    """The files that the patterns match. A pattern that matches nothing is kept, to fail as a missing file does."""
    files = []
    for pattern in patterns:
        path = _path(folder, pattern)
        whole = str(_path(Path(glob.escape(str(folder.absolute()))), pattern))
        matches = [] if path.exists() else glob.glob(whole, recursive=True)  # noqa: PTH207
        files += sorted(map(Path, matches), key=lambda file: (file.parent, natural_order(file))) or [path]
    return one_of_each(files)


def _named_groups(name: str, files: list[Path], each: bool) -> list[tuple[str, list[Path]]]:
    """Each job's name and files. With `each`, files that share a name are told apart by their folders' names."""
    if not each:
        return [(name or tidied(files[0].stem), files)]
    ambiguous = len({file.stem for file in files}) < len(files) or "*" in files[0].stem
    groups = []
    for file in files:
        label = tidied(f"{file.parent.name}-{file.stem}" if ambiguous else file.stem)
        groups.append(("-".join(filter(None, (name, label))), [file]))
    return groups


def tidied(stem: str) -> str:
    """The text as a job's name: cut to 80 characters, with underscores for those that a folder's name may not hold."""
    return re.sub(r"[^\w+=. -]|^\W|[. ]$", "_", stem[:80])


def _check_together(jobs: list[Job], output: Path, path: Path) -> None:
    """Refuse bad or repeated names, results that would replace a job's project, and unknown baselines."""
    if not jobs:
        raise InputError("it has no job", "Add one: [[job]], and under that its files", file=path)
    named: dict[str, Job] = {}
    for job in jobs:
        if not JOB_NAME.fullmatch(job.name) or job.name.casefold() == SUMMARY:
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
