"""The view that tests whether the traveltimes call for anisotropy."""

from textual.app import ComposeResult
from textual.widgets import Static

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.inversion.comparing import ComparisonView
from tuitomo.screens.keys import key
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.store.journal import Entry
from tuitomo.survey.progress import Progress
from tuitomo.views.inversion.diagnosis import diagnosis_figure, misfit_map_figure, uniform_words
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.anisotropy import check_vertical_axis, diagnose_inputs, diagnosis_in_words, tilt_to_hold
from tuitomo.workflow.inversion.comparison import compare, invert_with_and_without_anisotropy
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.results.runs import Run


class DiagnosisView(BaseScreen):
    """Each ray's apparent velocity against its angle, from +x upward, and the uniform model that fits best.

    The statement comes from another fit, which also lets the velocity vary from place to place. Between two holes thin
    beds, time zero and long antennas all bend the points as anisotropy does, so it is cautious there.
    """

    DEFAULT_CSS = "DiagnosisView #statement { height: auto; padding: 0 1; }"
    BINDINGS = [
        key("r,enter", "both_ways", "Invert without anisotropy and with it, and compare the two", "invert both ways"),
        key("t", "switch('tilted')", "Fit the tilt, or hold the symmetry axis vertical", "tilt"),
        key("d", "switch('anelliptic')", "Fit delta too, or an ellipse", "delta"),
        key("m", "switch('mapped')", "The misfit over epsilon and tilt, or velocity against angle", "misfit map"),
    ]

    def __init__(self, inputs: InversionInput, settings: InvertSettings) -> None:
        super().__init__()
        self._inputs = inputs
        self._settings = settings
        self.tilted = settings.anisotropy != "elliptical" and tilt_to_hold(inputs, None) is None
        self.anelliptic = False
        self.mapped = False
        self._figure = FigureView()
        self._statement = Static(id="statement", markup=False)

    def body(self) -> ComposeResult:
        yield self._figure
        yield self._statement

    def reload(self) -> None:
        rays = self._inputs.rays
        units = self._inputs.units
        found = diagnose_inputs(self._inputs, None if self.tilted else 0.0, self.anelliptic)
        self._figure.show(lambda: (misfit_map_figure if self.mapped else diagnosis_figure)(found, rays))
        self._statement.update(f"{uniform_words(found, units)}\n{diagnosis_in_words(found, units)}")

    def may_step(self, _entry: Entry) -> bool:
        return False

    def hint(self) -> str:
        return f"r inverts {', '.join(self._inputs.names)} both ways, by {self._settings.method}. Esc returns."

    def action_switch(self, name: str) -> None:
        if name == "tilted":
            check_vertical_axis(self._inputs)
        setattr(self, name, not getattr(self, name))
        self.reload()

    def action_both_ways(self) -> None:
        def invert(progress: Progress) -> list[Run]:
            return invert_with_and_without_anisotropy(
                self.project, self._inputs.names, self._settings, None if self.tilted else 0.0, progress
            )

        def done(runs: list[Run]) -> None:
            if self.is_current:
                self.app.switch_screen(ComparisonView(compare(runs), runs))

        self.host.jobs.start("Inverting", invert, done)
