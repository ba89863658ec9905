"""The public Python names. A release may add to them, and may take nothing away."""

import inspect
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import tuitomo as api
from tests.support.surveys import layered_table

PAGE = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_examples_run():
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert len(examples) == 6
    exec("\n".join(examples), {})
    assert Path("model.vtk").exists()


def test_a_cell_of_a_notebook_can_be_run_again(site):
    project = api.Project(site)
    run = project.run()
    project = api.Project(site)
    project.set_picks(1, 70)
    api.Project(site).close()
    project.set_picks(2, 70)
    project.close()
    assert api.command("undo", site)["undo"] == "Set picks of synthetic-lens"
    assert run.info()["rays"] == 572


def test_a_folder_that_was_replaced_is_opened_afresh(site):
    old = api.Project(site)
    old.set_picks(1, 70)
    shutil.rmtree(site)
    shutil.copytree(Path(__file__).parents[1] / "projects/format-1", site)
    with api.Project(site) as new:
        assert "vrp" in new.info()["gathers"]
    with pytest.raises(api.InputError, match="has gone"):
        old.set_picks(2, 70)
    assert api.command("check", site)["sound"]


def test_runs_lists_and_ranges_stand_for_their_words(site, sample):
    with api.Project(site) as project:
        first = project.invert(["synthetic-lens"], method="sirt", cell=np.float64(1), start=project.run())
        again = project.invert(like=first, iterations=1).info()
        assert (again["method"], again["cells"], again["iterations"]) == ("sirt", first.info()["cells"], 1)
        assert project.pick(["synthetic-lens"])["gathers"]["synthetic-lens"]["picked"] == 572
        assert "P(> 0.1)" in project.run("run-1").draw("probability", threshold=0.1)
        for mistake, words in (
            (lambda: project.add(sample, name="other"), "both tx_hole and rx_hole"),
            (lambda: project.invert(model="m.csv"), "export"),
            (lambda: project.set_picks(1, 70e-9), "Give raw times, in ns"),
        ):
            with pytest.raises(api.InputError, match=words):
                mistake()
    assert api.qc(site)["verdict"] == "warn"


def test_every_public_name_is_in_the_manual_with_its_arguments():
    named = {name: getattr(api, name) for name in api.__all__ if name not in ("__version__", "InputError", "Run")}
    for name, thing in [*named.items(), *inspect.getmembers(api.Project), *inspect.getmembers(api.Run)]:
        if callable(thing) and not name.startswith("_"):
            assert thing.__doc__, name
            parts = [one.replace(annotation=one.empty) for one in inspect.signature(thing).parameters.values()]
            words = str(inspect.Signature([one for one in parts if one.name != "self"])).replace("'", '"')
            assert f"`{name}{words}`" in PAGE


def test_it_gives_what_the_commands_give(tuitomo, tmp_path):
    table = layered_table(tmp_path / "t.csv")
    facts = tuitomo("quick", table, "--method", "lsqr", "--model", "m.csv", "--picks", "p.csv")
    run = api.quick(table, project="p", method="lsqr")
    assert run.info().items() <= facts.items()
    with api.Project("p", write=False) as project:
        for file, found in (("m.csv", project.run().model()), ("p.csv", project.picks())):
            written = np.genfromtxt(file, delimiter=",", names=True)
            assert written.dtype.names == tuple(found)
            for name, values in found.items():
                np.testing.assert_allclose(values.ravel(), written[name], rtol=1e-10)
    assert all("z (m)" in run.draw(view) for view in ("model", "rays"))
    assert "angle" in run.draw("angle")


@pytest.mark.slow
def test_mistakes_are_input_errors_and_doubts_are_warnings(site, tmp_path):
    with api.Project(site) as project:
        before = project.traces().copy()
        project.traces()[:] = 0
        assert np.array_equal(project.traces(), before)
        for call, message in [
            (lambda: project.invert(metod="lsqr"), "Perhaps you mean method"),
            (lambda: project.invert(cell=-1), "at least"),
            (lambda: project.invert(method="sirt", simulations=3), "no setting of sirt"),
            (lambda: project.set_picks(0, 50), "traces 1 to 576"),
            (lambda: project.set_picks([1, 2], [50, np.inf]), "outside the trace"),
            (lambda: project.set_picks([1, 2, 3], [50, 51]), "as many of each"),
            (lambda: project.run().draw("nothing"), "no view"),
            (lambda: project.add([]), "No file"),
            (lambda: api.command("invert", site), "read-only"),
            (lambda: api.command("nothing"), "not a command"),
        ]:
            with pytest.raises(api.InputError, match=message):
                call()
        with pytest.warns(UserWarning, match="separation has no effect"):
            project.add(layered_table(tmp_path / "t.csv"), separation=3)
