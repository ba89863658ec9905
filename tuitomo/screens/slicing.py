"""What the screens that show a model share: its cursor, and in 3D its cut."""

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import key
from tuitomo.screens.pictures import ask_for_style
from tuitomo.survey.cuts import Cut
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Volume
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.common.cutting import hole_sections
from tuitomo.views.common.holes import tx_on_right
from tuitomo.views.common.sections import Cursor


class ModelScreen(BaseScreen):
    """A screen that shows a model, with a cell cursor and the keys that cut a 3D one."""

    BINDINGS = [
        key("p", "turn", "3D: cut across x, y or z, or between two holes"),
        key("comma", "slice(-1)", "3D: the previous slice or section"),
        key("full_stop", "slice(1)", "3D: the next slice or section"),
        key("D", "style", "Draw sections by depth, from Tx to Rx, with contours, smoothly, or faded"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.cursor: Cursor = None
        self._sections: tuple[object, list[Cut]] = None, []

    def whole(self) -> Tomogram:
        """The model on show, uncut. Raises `InputError` if there is none."""
        raise NotImplementedError

    def _between_holes(self, model: Tomogram) -> list[Cut]:
        if (made_for := (model.plane, model.grid, self.project.revision)) != self._sections[0]:
            self._sections = made_for, hole_sections(self.project, model)
        return self._sections[1]

    def cut(self, model: Tomogram) -> Tomogram:
        """The model with the current cut, as it is to be drawn. The cursor is moved onto that cut."""
        model = self.host.slicing.applied(model, self._between_holes(model))
        self.cursor = self.cursor and model.moved(self.cursor, 0, 0)
        return model

    def move_cursor(self, across: int, up: int) -> None:
        """Move the cursor by so many cells on the section that is drawn."""
        model = self.cut(self.whole())
        mirrored = self.host.section_style.mirrors(tx_on_right(model))
        self.cursor = model.moved(self.cursor, -across if mirrored else across, up)

    def _volume(self) -> Volume:
        if not isinstance(grid := self.whole().grid, Volume):
            raise InputError("This model is a section, and has no slices")
        return grid

    def action_style(self) -> None:
        ask_for_style(self)

    def action_turn(self) -> None:
        self._volume()
        self.host.slicing = self.host.slicing.turned(self._between_holes(self.whole()), self.cursor)
        self.reload()

    def action_slice(self, step: int) -> None:
        self.host.slicing = self.host.slicing.stepped(self._volume(), step)
        self.reload()
