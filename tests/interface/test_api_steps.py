"""Each step of the Python API gives what its command gives: the same dict, warnings, files and project."""

import datetime
import inspect
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import tuitomo as api
from tests.interface.cases import CASES, LENS, prepare
from tuitomo.api.arguments import keywords_of
from tuitomo.cli.main import COMMANDS, command_parser
from tuitomo.store.project import Project as StoredProject
from tuitomo.workflow.common.settings import as_keywords

PLACED = {"separation": 6, "t0": 12.5}
CELL = {"v1": 0.09, "alpha1": 0.3, "v2": 0.075, "alpha2": 0.4, "frequency": 100, "porosity": 0.3}


def merged(_project):
    with api.Project("Q") as other:
        return [
            other.copy_from("P", ["lens", "later"]),
            other.correct("later", reset=True),
            other.gather("later", sd_factor=1),
            other.merge("lens", "later"),
        ]


def picked(p):
    automatic = p.pick("vrp", picker="aic-cwt")
    p.export("vrp", picks="picks.csv")
    return [automatic, p.add_picks("list.dat", gather="lens")]


def exported(run, file):
    run.export(file)
    return run


# For each case, its command lines in Python. `p` is the project P.
IN_PYTHON = {
    "demo": lambda p: [api.demo()],
    "info": lambda p: [
        api.info(LENS),
        api.info("t.csv", depth=True),
        api.info(Path("lens/B1.xyz")),
        api.info("lens/true-model.csv"),
        api.info("P"),
    ],
    "forward": lambda p: [api.forward("lens/true-model.csv", "t.csv", out="times.csv", rays="straight")],
    "qc": lambda p: [api.qc(LENS, **PLACED), p.qc("lens")],
    "watch": lambda p: [api.watch("lens", **PLACED, until_idle=0)],
    "correct": lambda p: [p.correct("later", tx_width="none"), p.correct("later", reset=True, rx_shifts="0.5=0.2")],
    "report": lambda p: [api.report("t.csv", out="t.html", comment="Dry"), p.report("vrp")],
    "import": lambda p: [p.preview(LENS, **PLACED), p.add("t.csv")],
    "pick": picked,
    "invert": lambda p: [p.invert(like="run-4", iterations=1), exported(p.invert(like="run-11"), "conductivity.csv")],
    "export": lambda p: [
        p.export("lens", picks="picks.csv", pick_list="list.txt", waveforms="w.sgy"),
        p.export(
            "lens", "later", picks="two.csv", model="simulated.csv", run="run-1", threshold=0.1, realisations=True
        ),
        p.export(model="anisotropic.csv", run=p.run("run-6"), realisations=True),
        p.export(model="volume.csv", run="run-7"),
        p.export(model=Path("attenuation.csv"), run="run-10"),
    ],
    "check": lambda p: [p.check(forget=True)],
    "undo": lambda p: [p.redo(), p.undo()],
    "amplitudes": lambda p: [
        p.amplitudes("lens", weakest="none", tau="tau.csv"),
        p.amplitudes("later", view="trace", trace=3),
    ],
    "q": lambda p: [p.q("lens", out="q.csv", each_source=True)],
    "simulate": lambda p: [api.simulate("s.rad", separation=1, top=1, bottom=2, step=1)],
    "anisotropy": lambda p: [p.anisotropy("lens", delta=True), p.anisotropy("whole", tilt=0, compare="sirt")],
    "covariance": lambda p: [
        p.covariance("lens", structure=["spherical,6,2", "gaussian"], hold=["range1"], bin="none", fit="none"),
        p.covariance("lens", forget=True),
    ],
    "compare": lambda p: [
        p.compare([p.run("run-3"), "run-4"], model="difference.csv"),
        p.compare("run-3"),
        p.compare(),
    ],
    "checkerboard": lambda p: [p.run("run-4").checkerboard(size=3, model="squares.csv")],
    "timelapse": lambda p: [
        p.timelapse("lens", "later", scheme="fixed", zone=(0, 6, -12, -3), at=(3, -6), model="change.csv"),
        p.remove_timelapse(),
    ],
    "petrophysics": lambda p: [
        p.petrophysics("water", "porosity", of=p.run("run-10"), law="topp", porosity="none", model="maps.csv"),
        p.petrophysics(at="3,-6", date="later", law=None),
    ],
    "saturation": lambda p: [api.saturation(**CELL, agent=[0.02, 70, 2]), p.saturation(archie_m=1.9, at=(3, -6))],
    "recipe": lambda p: [p.save_recipe(p.run("run-4"), "lens", out="r.toml"), api.run_recipe("r.toml", threads=1)],
    "hole": lambda p: [p.hole("B4", x=12, length=np.float32(10)), p.hole("B2", velocity_log="none")],
    "gather": lambda p: [p.gather("later", t0=12, time_factor="none", date=datetime.date(2026, 7, 1))],
    "prune": lambda p: [
        p.prune("lens", max_angle="none", tx_stations=np.array([0.5, 2])),
        p.prune("lens", reset=True, tx_every=2),
    ],
    "merge": merged,
    "panel": lambda p: [
        p.panel("new", members=["lens", "later"], cell=2),
        p.panel("section", air=False),
        p.panel("volume", cell=3),
    ],
    "constrain": lambda p: [
        p.constrain("section", clear=True, x=3, z=-4, velocity=0.09),
        p.constrain("section", file="known.con", property="attenuation"),
    ],
    "rename": lambda p: [p.rename(p.run("run-4"), "rough"), p.remove("rough")],
}


def outputs(folder):
    """The files beside the project. A report states the time, so only its name counts."""
    files = (file for file in folder.iterdir() if file.is_file())
    return {file.name: file.suffix == ".html" or file.read_bytes() for file in files}


def kept(folder):
    """All that the project holds but the times at which it was made, and the edit that undo would take back."""
    with StoredProject(folder / "P", write=False) as project:
        last = project.upcoming("undo")
        tables = {table: dict(sorted(records.items())) for table, records in project.tables().items()}
        return re.sub(r"created='.*?'", "", repr(tables)), last and last.label


@pytest.mark.parametrize("case", IN_PYTHON)
def test_a_step_gives_what_its_command_gives(ran, case, tmp_path, monkeypatch):
    commands = ran(case)
    folder = prepare(tmp_path / "python")
    monkeypatch.chdir(folder)
    with warnings.catch_warnings(record=True) as caught, api.Project("P") as project:
        warnings.simplefilter("always", UserWarning)
        results = IN_PYTHON[case](project)

    for result, printed in zip(results, commands.printed, strict=True):
        facts = json.loads(json.dumps(printed).replace(str(commands.folder), str(folder)))
        del facts["warnings"]
        if isinstance(result, list):  # `add` gives names
            assert result == list(facts["gathers"])
        else:
            assert (result.info() if isinstance(result, api.Run) else result) == facts
    doubts = {as_keywords(words) for printed in commands.printed for words in printed["warnings"]}
    assert {str(one.message) for one in caught if one.category is UserWarning} == doubts
    assert outputs(folder) == outputs(commands.folder)
    assert kept(folder) == kept(commands.folder)


def test_draw_gives_what_show_prints(tuitomo, tmp_path, monkeypatch):
    folder = prepare(tmp_path / "case")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setenv("LINES", "29")
    with api.Project(folder / "P", write=False) as project:
        for run, words, views, keywords in (
            (
                "run-1",
                "realisation profile --realisation 2 --x 2",
                ["realisation", "profile"],
                {"realisation": 2, "x": 2},
            ),
            ("run-7", "model sd --cut z=-4 --range 0.08:0.1", ["model", "sd"], {"cut": "z=-4", "range": (0.08, 0.1)}),
        ):
            printed = tuitomo.raw("show", folder / "P", "--run", run, *words.split(), "--png", "command.png")[1]
            drawn = project.run(run).draw(views, width=120, png="python.png", **keywords)
            assert printed.startswith(drawn.rstrip("\n") + "\n")
            assert Path("python.png").read_bytes() == Path("command.png").read_bytes()


# For each command, the steps that stand for it, and the flags for which Python has another way.
P, RUN = api.Project, api.Run
WRITTEN_BY_THE_RUN = (
    "overwrite picks model threshold realisations png range vertical_axis contours smooth fade aspect direction"
)
STEPS = {name: ([getattr(P, name)], "") for name in COMMANDS if hasattr(P, name)} | {
    "demo": ([api.demo], ""),
    "info": ([api.info], ""),
    "quick": ([api.quick], WRITTEN_BY_THE_RUN),
    "forward": ([api.forward], ""),
    "qc": ([api.qc], "view"),
    "watch": ([api.watch], ""),
    "report": ([api.report], ""),
    "import": ([P.add, P.preview], "preview"),
    "pick": ([P.pick], "from times picks overwrite"),
    "invert": ([P.invert], WRITTEN_BY_THE_RUN),
    "simulate": ([api.simulate], ""),
    "show": ([RUN.draw], "run"),
    "checkerboard": ([RUN.checkerboard], "run"),
    "timelapse": ([P.timelapse], "remove"),
    "saturation": ([api.saturation, P.saturation], ""),
    "run": ([api.run_recipe], ""),
    "recipe": ([P.save_recipe], ""),
    "copy": ([P.copy_from], ""),
    "constrain": ([P.constrain], "from"),
    "completion": ([], ""),
    "samples": ([api.copy_samples], ""),
    "plan": ([api.plan, P.plan], ""),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_a_keyword_and_every_typed_keyword_is_a_flag(name):
    steps, otherwise = STEPS[name]
    actions = [action for action in command_parser(COMMANDS[name])._actions if action.option_strings]
    flags = {as_keywords(action.option_strings[0]) for action in actions}
    flags -= {"-h", "help_all", "json", "ascii", "low_bandwidth", "pixels"}
    typed = {keyword for step in steps for keyword in keywords_of(step)}
    named = {parameter for step in steps for parameter in inspect.signature(step).parameters}
    assert flags - typed - named == set(otherwise.split())
    assert typed <= flags


def test_every_case_that_gives_a_dict_is_compared():
    assert set(CASES) - set(IN_PYTHON) == {"quick", "quick attenuation", "invert anisotropy", "show"}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_step_that_is_refused_leaves_the_project_as_it_was(tmp_path):
    folder = prepare(tmp_path / "case")
    before = kept(folder)
    with api.Project(folder / "P") as p:
        for call, message in (
            (lambda: p.prune("lens", max_angel=40), "Perhaps you mean max_angle"),
            (lambda: p.pick(gathers="lens"), "no setting here"),
            (lambda: p.prune("lens", max_angle=400), "at most 90"),
            (lambda: p.panel("section", air="none"), "true or false"),
            (lambda: p.constrain("section"), "Give file, clear, or x, z and velocity"),
            (lambda: p.constrain("section", file="known.con", property="speed"), "not one of velocity, attenuation"),
            (lambda: p.constrain("section", clear=True, x=99, z=-4, velocity=0.1), "outside the grid"),
            (lambda: p.add_picks("list.dat"), "Name one of"),
            (lambda: p.export(), "Give picks, pick_list, waveforms or model"),
            (lambda: p.amplitudes("lens", weakest=7, trace=999), "has traces 1 to"),
            (lambda: p.amplitudes("lens", weakest=7, view="angle"), "no view"),
            (lambda: p.q("lens", weakest=7, png="nowhere/q.png"), "folder does not exist"),
            (lambda: p.petrophysics("nothing", porosity=0.2), "no map"),
            (lambda: p.timelapse("lens", "later", at=(99, 0)), "no place"),
            (lambda: p.compare("run-1", "run-1"), "two different runs"),
            (lambda: p.run("run-1").draw("profile", x=99), "x is outside"),
            (lambda: api.saturation(v1=0.09), "needs alpha1, v2, alpha2, frequency"),
        ):
            with pytest.raises(api.InputError, match=message):
                call()
    assert kept(folder) == before


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_none_is_a_choice_where_a_setting_has_it_and_maps_keep_no_rock(tmp_path):
    folder = prepare(tmp_path / "case")
    with api.Project(folder / "P") as project:
        project.amplitudes("lens", pattern="none")
        assert "fluid_conductivity_s_per_m" in project.maps(of="run-10")
        assert "fluid_conductivity_s_per_m" not in project.maps(of="run-10", porosity="none")
    with StoredProject(folder / "P", write=False) as stored:
        assert (stored.amplitudes["lens"].pattern, stored.rocks["site"].porosity) == ("none", 0.3)


def test_a_project_in_memory_refuses_what_needs_a_folder():
    project = api.Project()
    for call, message in ((project.undo, "nothing to undo"), (project.check, "no files"), (project.picks, "no gather")):
        with pytest.raises(api.InputError, match=message):
            call()
