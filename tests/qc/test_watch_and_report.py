import base64
import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest

from tests.support.driving import running
from tests.support.surveys import layered_table
from tests.support.terminal import Terminal
from tuitomo.survey.progress import Progress
from tuitomo.views.report import page as report
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.demo import SAMPLE
from tuitomo.workflow.qc.watching import Watcher

FAN = 24 * 400 * 2  # bytes


def shoot(sample, folder, fans, rows=None):
    """The files as they stand when so many fans are recorded, and so many are listed. Either may be fractional."""
    folder.mkdir(exist_ok=True)
    (folder / "line.rad").write_bytes(sample.read_bytes().replace(b"LAST TRACE:576", b"LAST TRACE:0"))
    (folder / "line.rd3").write_bytes(sample.with_suffix(".rd3").read_bytes()[: int(fans * FAN)])
    lines, rows = sample.with_suffix(".tlf").read_bytes().splitlines(keepends=True), fans if rows is None else rows
    (folder / "line.tlf").write_bytes(
        b"".join(lines[: int(rows) + 1]) + b"".join(lines[int(rows) + 1 :])[: int(rows % 1 * 63)]
    )


def test_a_growing_gather_is_followed_through_half_written_states(sample, tmp_path):
    (folder := tmp_path / "live").mkdir()
    air = {
        "air_before": str(sample.with_name("air-before.rad")),
        "air_after": str(folder / "later.rad"),
        "air_distance": "3",
    }
    watcher, seen = Watcher(folder, Geometry(separation=6, **air)), []
    assert watcher.changed()
    assert not watcher.changed()
    for fans, rows in ((0, 0), (0.4, 0), (1.7001, 1), (2, 1.9), (3.5, 5), (8, 8), (8.3, 8)):
        shoot(sample, folder, fans, rows)
        assert watcher.changed()
        seen.append([len(update.inspection.inputs["line"].table) // 24 for update in watcher.refresh(Progress())])
    assert seen == [[], [], [1], [], [3], [8], []]
    (update,) = watcher.updates.values()
    assert [finding.traces for finding in update.inspection.findings] == [(136, 137)]
    assert 0.09e9 < update.run.tomogram.median_velocity < 0.11e9


@pytest.mark.data("ramac-fans")
def test_a_file_for_each_fan_takes_the_planned_depths_in_order(field, tmp_path):
    (folder := tmp_path / "live").mkdir()
    for file in sorted((field / "ramac-fans").glob("p18*"))[:10]:
        shutil.copyfile(file, folder / file.name)
    next(folder.glob("*0004*.rd3")).write_bytes(b"")
    watcher = Watcher(folder, Geometry(separation=2.75, tx_depths="1:0.25:20"))
    (update,) = watcher.refresh(Progress())
    assert np.unique(Gather.of(update.inspection.project, update.name).depths[0]).tolist() == [1, 1.25, 1.5]
    assert "0004" in watcher.waiting


def test_watch_as_a_command(tuitomo, sample, tmp_path):
    shoot(sample, tmp_path / "live", 10.5)
    facts = tuitomo("watch", "live", "--separation", 6, "--t0", 12, "--until-idle", 0)
    assert (facts["verdict"], facts["gathers"]["line"]["traces"]) == ("warn", 240)
    assert "no such folder" in tuitomo.refusal("watch", "elsewhere")


@pytest.mark.slow
def test_watch_on_a_terminal_updates_as_fans_arrive(sample, tmp_path):
    (folder := tmp_path / "live").mkdir()
    with Terminal("watch", folder, "--separation", 6, "--t0", 12, "--interval", 0.1, size=(80, 24)) as terminal:
        terminal.wait_for("no recording in the folder yet")
        shoot(sample, folder, 4.2)
        terminal.wait_for("4 fans so far")
        terminal.wait_for("Rough")
        assert "PASS" in terminal.text
        shoot(sample, folder, 7)
        terminal.wait_for("warn dead")
        terminal.type("jv")
        terminal.wait_for("Raw gather")


async def test_every_view_is_drawn_and_a_finding_leads_to_its_trace(site):
    async with running(site) as user:
        await user.press("j Q j j")
        assert "Traces 137-138" in user.text
        await user.press("n enter")
        assert (user.app.current_mode, user.screen.session.trace) == ("picking", 137)
        await user.press("1")
        names = [view.name for view in user.screen.views.all]
        assert len(names) == 14
        for name in names:
            await user.press("v j l")
            assert (name in user.text, "└" in user.text) == (True, True)


async def test_the_extreme_of_a_view_is_one_key_from_its_trace(site):
    async with running(site) as user:
        await user.press("Q g")
        await user.choose("map of time")
        await user.press("n enter")
        assert user.screen.session.trace == np.nanargmax(Gather.of(user.project, SAMPLE).table.time)


@pytest.mark.slow
async def test_a_table_has_views_and_a_correction_shows_before_and_after(tuitomo, tmp_path):
    tuitomo("import", "p", layered_table(tmp_path / "t.csv"))
    async with running(tmp_path / "p") as user:
        await user.press("Q" + " v" * 9 + " c")
        await user.fill(tx_shifts="3=4")
        await user.sees("Time shifts")
        assert all(words in user.text for words in ("Before", "After"))
        await user.press("v")
        assert "time-shift" in user.text
        await user.press("u")
        await user.sees("PASS")
        await user.press("R enter")
        assert (tmp_path / "p-report.html").exists()


class Outline(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href") or name.startswith("on")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_a_report_is_self_contained_and_keeps_names_as_text(tuitomo, site, tmp_path):
    name, comment = '<b>"..$x^$"', "<script>alert(1)</script> & é"
    tuitomo("rename", site, SAMPLE, name)
    tuitomo("rename", site, "air-after", "$x^^{$")
    facts = tuitomo("report", site, "--out", "r.html", "--comment", comment)
    page = Outline((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert not page.tags & {"script", "b", "link"}
    assert all(
        words in page.text
        for words in (name, comment, "Verdict: warn", "Traces 137-138", "Tomogram run-1", "covariance")
    )
    pictures = [base64.b64decode(re.fullmatch("data:image/png;base64,(.*)", source)[1]) for source in page.sources]
    assert pictures == [path.read_bytes() for path in sorted((tmp_path / "r-figures").iterdir())]
    assert len(pictures) == len(facts["figures"]) == 16
    assert f"air shots{tuitomo('info', site)['gathers'][name]['drift']:.2f} ns" in page.text
    run = tuitomo("show", site)
    assert f"the median is {run['median_velocity_m_per_ns']:.4f} m/ns" in page.text
    slowest = re.search(r"slowest values lie mostly at elevations of (\S+) to (\S+) m", page.text)
    assert -7.5 < float(slowest[1]) < float(slowest[2]) < -4.5  # the lens
    assert not re.search(r"\d\.\d{6}|m per ns", page.text.partition("The instrument's header")[0])
    assert all(picture.startswith(b"\x89PNG") for picture in pictures)


@pytest.mark.parametrize("geometry", [[], ["--separation", 6]])
def test_a_report_of_files_without_matplotlib(tuitomo, sample, tmp_path, monkeypatch, geometry):
    monkeypatch.setattr(report, "find_spec", lambda _: None)
    facts = tuitomo("report", sample, *geometry)
    assert (facts["figures"], "extra [report]" in facts["warnings"][0]) == ([], True)
    assert "pre" in Outline((tmp_path / "report.html").read_text(encoding="utf-8")).tags
