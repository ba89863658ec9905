"""The report's HTML: headings, paragraphs, tables and numbered figures, styled for a screen and for A4."""

import base64
import html
import re
from collections.abc import Iterable, Sequence
from importlib.util import find_spec

from tuitomo.plots.draw import draw
from tuitomo.plots.figure import Figure
from tuitomo.plots.look import Look
from tuitomo.plots.picture import DOTS_PER_INCH, MAX_SECTION_HEIGHT, to_picture

STYLE = """
body { font: 11pt/1.45 system-ui, sans-serif; color: #1c1c1c; max-width: 180mm; margin: 2em auto; padding: 0 1em }
h1 { font-size: 22pt; margin-bottom: 0 }
h2 { font-size: 14pt; color: #17406d; border-bottom: 1.5pt solid #17406d; margin-top: 1.8em }
h3 { font-size: 11.5pt; margin: 1.4em 0 .4em }
h2, h3 { break-after: avoid }
table { border-collapse: collapse; width: 100%; font-size: 9pt; margin: .8em 0 }
th, td { padding: .25em .8em .25em 0; text-align: left; vertical-align: top; border-bottom: .5pt solid #ddd }
th { border-bottom: 1pt solid #555 }
td { overflow-wrap: break-word }
tr, figure { break-inside: avoid }
figure { margin: 1.2em 0; text-align: center }
figcaption { font-size: 9pt; color: #444; text-align: left; margin-top: .3em }
img { max-width: 100% }
pre { font-size: 8pt; line-height: 1; overflow-x: auto; text-align: left }
.aside { color: #555; font-size: 9.5pt }
.pass, .warn, .fail { border-left: 3pt solid; padding-left: .7em }
.pass { border-color: #1a8a3a } .warn { border-color: #d98400 } .fail { border-color: #c62828 }
@page {
  size: A4; margin: 18mm 16mm;
  @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif }
}
@media print {
  body { font-size: 10pt; max-width: none; margin: 0; padding: 0 }
  .appendix { break-before: page }
}
"""
CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"  # the page can load and run nothing


def escape(text: str) -> str:
    """Text as markup, with a blank for each control character but a line's end."""
    return html.escape("".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text))


class Page:
    """The page as it is built, and its PNG files by name. All text is escaped here before it enters markup."""

    def __init__(self, title: str) -> None:
        self.pictures: dict[str, bytes] = {}
        self.illustrated = find_spec("matplotlib") is not None
        self._title = title
        self._parts: list[str] = []
        self._figures = 0

    def add(self, tag: str, text: str, style: str = "") -> None:
        """Add an element that holds this text, unless there is none. `style` is one of the classes in `STYLE`."""
        if text:
            self._parts.append(f"<{tag}{f' class={style}' if style else ''}>{escape(text)}</{tag}>")

    def paragraph(self, *sentences: str) -> None:
        """Add these sentences as one paragraph. Empty ones are left out."""
        self.add("p", " ".join(filter(None, sentences)))

    def table(self, headings: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
        """Add a table, unless it has no rows. A column that is empty in all of them is left out."""
        cells = [[str(cell) for cell in row] for row in rows]
        used = [column for column in range(len(headings)) if any(row[column] for row in cells)]
        head = "".join(f"<th>{escape(str(headings[column]))}</th>" for column in used)
        body = "".join("<tr>" + "".join(f"<td>{escape(row[at])}</td>" for at in used) + "</tr>\n" for row in cells)
        self._parts += [f"<table><thead><tr>{head}</tr></thead>\n{body}</table>"] * bool(cells)

    def figure(self, name: str, caption: str, figures: Sequence[Figure], tallest: float = MAX_SECTION_HEIGHT) -> None:
        """Add the figures as one embedded PNG, or as text without matplotlib. `tallest` is in inches."""
        self._figures += 1
        if self.illustrated:
            file = f"{self._figures:02}-" + re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:80] + ".png"
            self.pictures[file] = png = to_picture(figures, "png", tallest)
            inches = int.from_bytes(png[16:20]) / DOTS_PER_INCH  # the width, from the PNG's header
            source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
            body = f'<img alt="{escape(name)}" style="width: {inches:.2f}in" src="{source}">'
        else:
            drawn = (draw(figure, 90, 28, Look(0))[0].printed(False) for figure in figures)
            body = "".join(f"<pre>{escape(text)}</pre>" for text in drawn)
        numbered = f"<strong>Figure {self._figures}.</strong> {escape(caption)}"
        self._parts.append(f"<figure>{body}<figcaption>{numbered}</figcaption></figure>")

    def html(self) -> str:
        """The whole document."""
        head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{CONTENT_POLICY}">'
        head += '<meta name="viewport" content="width=device-width, initial-scale=1">'
        head += f"<title>{escape(self._title)}</title><style>{STYLE}</style>"
        body = "\n".join(self._parts)
        return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
