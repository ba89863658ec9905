"""The view of a seismic recording's velocities against depth."""

from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Static

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import key
from tuitomo.screens.saving import ask_where
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.form import Form
from tuitomo.screens.wording import without_flags
from tuitomo.survey.errors import InputError
from tuitomo.views.petrophysics.profiles import profile_figures, profile_sentences, profile_table, profile_title
from tuitomo.workflow.petrophysics.profile_tables import Profiles, ProfileSettings, profiled_gathers, profiles_of

MIN_ROWS_FOR_BOTH = 40  # from this height, the table stays under the figures


class ProfileView(BaseScreen):
    """Seismic velocity against depth, straight from the picks: at each level between two holes, or for the intervals
    of a downhole survey, with refraction allowed for. With S picks it gives Vs30, and with both waves Poisson's ratio.

    Bars are one sd. A ! marks a level at which a wave along a faster layer may have come first.
    """

    DEFAULT_CSS = """
    ProfileView #words { height: auto; padding: 0 1; }
    ProfileView Horizontal { height: 3fr; }
    ProfileView VerticalScroll { height: 2fr; padding: 0 1; scrollbar-size-vertical: 1; }
    ProfileView #table { text-wrap: nowrap; text-overflow: ellipsis; }
    """
    BINDINGS = [
        key("t", "table", "The table, or the figures", "table"),
        key("j,down", "roll(1)", "Scroll the table down"),
        key("k,up", "roll(-1)", "Scroll the table up"),
        key("s", "settings", "Set the intervals and the density", "settings"),
        key("g", "gather", "Choose the gather", "gather"),
        key("o", "export", "Export the table", "export"),
    ]

    def __init__(self, name: str) -> None:
        super().__init__()
        self._gather = name
        self._settings = ProfileSettings()
        self._table_only = False
        self._views = [FigureView() for _ in range(3)]
        self._words = Static(id="words", markup=False)
        self._table = Static(id="table", markup=False)
        self._figures = Horizontal(*self._views)
        self._scroll = VerticalScroll(self._table, can_focus=False)

    def body(self) -> ComposeResult:
        yield from (self._words, self._figures, self._scroll)

    @property
    def profiles(self) -> Profiles:
        """The profiles that are shown. Raises `InputError` if the gather has none."""
        return profiles_of(self.project, self._gather, self._settings)

    def on_resize(self) -> None:
        self.reload()

    def reload(self) -> None:
        try:
            profiles = self.profiles
        except InputError as error:
            self._words.update(without_flags(str(error)))
            self._figures.display = self._scroll.display = False
            return
        self._words.update(" ".join([f"{profile_title(profiles)}.", *profile_sentences(profiles)]))
        self._table.update("\n".join(profile_table(profiles)))
        self._figures.display = not self._table_only
        self._scroll.display = self._table_only or self.size.height >= MIN_ROWS_FOR_BOTH
        for view, figure in zip(self._views, [*profile_figures(profiles), None, None], strict=False):
            view.display = figure is not None
            view.show(lambda figure=figure: figure)  # type: ignore[misc]

    def hint(self) -> str:
        return "t switches between the table and the figures; s sets a density. Esc returns."

    def action_table(self) -> None:
        self._table_only = not self._table_only
        self.reload()

    def action_roll(self, rows: int) -> None:
        self._scroll.scroll_relative(y=rows, animate=False)

    def action_settings(self) -> None:
        def chosen(settings: ProfileSettings) -> None:
            profiles_of(self.project, self._gather, settings)  # refuses what does not suit the gather
            self._settings = settings

        self.app.push_screen(Form("Depth profile", self._settings, chosen))

    def action_gather(self) -> None:
        names = profiled_gathers(self.project)
        self.choose("Gather", names, lambda index: setattr(self, "_gather", names[index]))

    def action_export(self) -> None:
        ask_where(self, "Export the table (.csv)", f"{self._gather}-profile.csv", self.profiles.export)
