"""Key bindings. An action is declared once, with `key`, and the footer, help, palette and key reference follow."""

from collections.abc import Iterable
from dataclasses import dataclass

from textual.binding import Binding
from textual.keys import key_to_character

NAMES = {"space": "Space", "enter": "Enter", "escape": "Esc", "left": "←", "right": "→", "up": "↑", "down": "↓"}
NAMES |= {"tab": "Tab", "pageup": "PgUp", "pagedown": "PgDn", "plus": "+", "minus": "-", "slash": "/"}
# With the kitty keyboard protocol, these keys of the keypad have names of their own.
KEYPAD = {"plus": "add", "minus": "subtract", "slash": "divide", "full_stop": "decimal", "equals_sign": "equal"}


def key(keys: str, action: str, description: str, footer: str = "") -> Binding:
    """Bind `keys`, separated by commas, to an action.

    `footer` is a word or two, for the actions that belong in the footer; actions with the same words share them. The
    binding has priority, which makes the app act on each key before it reads the next, so typing ahead is safe.
    """
    keys += "".join(f",{KEYPAD[name]}" for name in keys.split(",") if name in KEYPAD)
    return Binding(keys, action, footer, show=bool(footer), priority=True, tooltip=description)


CELL_KEYS = [
    key("h,left", "cursor(-1, 0)", "Cursor left", "cursor"),
    key("j,down", "cursor(0, -1)", "Cursor down", "cursor"),
    key("k,up", "cursor(0, 1)", "Cursor up", "cursor"),
    key("l,right", "cursor(1, 0)", "Cursor right", "cursor"),
    key("H", "cursor(-10, 0)", "Cursor ten cells left"),
    key("J", "cursor(0, -10)", "Cursor ten cells down"),
    key("K", "cursor(0, 10)", "Cursor ten cells up"),
    key("L", "cursor(10, 0)", "Cursor ten cells right"),
]


@dataclass(frozen=True)
class Action:
    """A binding as the help, the footer and the palette list it."""

    keys: tuple[str, ...]  # the keys' names, as they are shown
    action: str
    description: str
    footer: str


def _shown(name: str) -> str:
    return NAMES.get(name) or (name if len(name) == 1 else key_to_character(name) or name)


def actions_of(screen: type) -> list[Action]:
    """List a screen's own actions, and then those that it inherits."""
    declared = (binding for base in screen.__mro__ for binding in vars(base).get("BINDINGS", ()))
    actions: dict[str, Action] = {}
    for binding in declared:
        if isinstance(binding, Binding) and binding.priority and binding.tooltip:
            shown = tuple(_shown(name) for name in binding.key.split(",") if name not in KEYPAD.values())
            actions.setdefault(binding.key, Action(shown, binding.action, binding.tooltip, binding.description))
    return list(actions.values())


def footer_items(actions: Iterable[Action]) -> list[tuple[str, str]]:
    """The keys and the words of each item in the footer. Each action gives its first key."""
    items: dict[str, list[str]] = {}
    for action in actions:
        if action.footer:
            items.setdefault(action.footer, []).append(action.keys[0])
    return [(" ".join(keys), words) for words, keys in items.items()]
