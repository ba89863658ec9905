from textual.widgets import Static
from tuitomo.screens.base import BaseScreen


class DatabaseScreen(BaseScreen):
    def body(self):
        yield Static("x", classes="empty")

    def reload(self):
        pass

    def hint(self):
        return ""
