"""The app under Textual's test pilot."""

import asyncio
from contextlib import asynccontextmanager

from tuitomo.plots.look import Look
from tuitomo.screens.app import TuitomoApp
from tuitomo.store.project import Project
from tuitomo.workflow.common.failures import InternalError


class User:
    def __init__(self, pilot):
        self.pilot = pilot
        self.app = pilot.app
        self.project = pilot.app.project

    @property
    def screen(self):
        return self.app.screen

    @property
    def text(self):
        return "\n".join(strip.text for strip in self.screen._compositor.render_strips())

    @property
    def notices(self):
        return " ".join(notice.message for notice in self.app._notifications)

    async def press(self, keys):
        """Named keys, with blanks between. Returns when any job that they started is over."""
        for key in keys.split():
            await self.pilot.press(key)
            while self.app.jobs.current:
                await asyncio.sleep(0.01)
        await self.pilot.pause()
        assert "internal error" not in self.notices

    async def type(self, text):
        """Into the focused field, at once, as a paste does."""
        self.screen.focused.value = str(text)
        await self.pilot.pause()

    async def fill(self, **values):
        """Go down a form to each field in turn, type its value, and accept."""
        for name, value in values.items():
            assert name in [field.name for field in self.screen._fields], self.text
            while self.screen._fields[self.screen._at].name != name:
                await self.press("down")
            await (self.press("right") if value is True else self.type(value))
        await self.press("enter")

    async def choose(self, text):
        await self.type(text)
        await self.press("enter")

    async def go_to_row(self, name):
        await self.press("k " * self.screen._listing.highlighted)
        for _ in range(self.screen._listing.option_count):
            if self.screen.chosen == name:
                return
            await self.press("j")
        raise AssertionError(f"no row {name}")

    async def sees(self, words):
        for _ in range(1000):
            if words in self.text:
                return
            await asyncio.sleep(0.02)
        raise AssertionError(f"'{words}' never appeared on:\n{self.text}")


@asynccontextmanager
async def running(folder, start="database", size=(80, 24), look=None):
    with Project(folder) as project:
        async with TuitomoApp(project, look or Look(), start).run_test(size=size) as pilot:
            while not pilot.app.can_draw:
                await pilot.pause(0.02)
            await pilot.pause()
            complain = pilot.app.complain
            complaints = []
            pilot.app.complain = lambda error: complaints.append(error) or complain(error)
            yield User(pilot)
            assert not any(isinstance(error, InternalError) for error in complaints), complaints
