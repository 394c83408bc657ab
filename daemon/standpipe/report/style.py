"""The look that all tables and figures share. Users' text is never read as markup or maths."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from standpipe.formats.output import check_writable, write_file
from standpipe.formats.text import printable
from standpipe.model.problems import InputError, Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Tone = Literal["plain", "good", "warn", "bad"]

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
SERIES = BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
INK, GREY, FAINT = "#22272E", "#768390", "#E3E7EB"

_PLOT_FORMATS = ("png", "svg", "pdf")
_TONES = {"plain": "", "good": "green", "warn": "yellow", "bad": "bold red"}
_LOOK: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.size": 9.5,
    "figure.titlesize": 13,
    "figure.titleweight": "bold",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "savefig.dpi": 140,
}


class _LiteralTable(Table):
    def add_row(self, *cells: RenderableType | None, **options: Any) -> None:
        super().add_row(
            *(note(cell) if isinstance(cell, str) else cell for cell in cells), **options
        )


def table(title: str, *text_columns: str, numbers: Sequence[str] = ()) -> Table:
    """Columns of text on the left, then columns of numbers."""
    result = _titled(title, box=box.SIMPLE_HEAD, show_edge=False, header_style="dim")
    for name in text_columns:
        result.add_column(note(name), overflow="fold")
    for name in numbers:
        result.add_column(note(name), justify="right", overflow="fold")
    return result


def facts(title: str, rows: Iterable[tuple[str, str]]) -> Table:
    result = _titled(title, box=None, show_header=False)
    result.add_column(style="dim")
    result.add_column(overflow="fold")
    for row in rows:
        result.add_row(*row)
    return result


def bullets(title: str, items: Iterable[str], tone: Tone = "plain") -> Table:
    result = _titled(title, box=None, show_header=False, collapse_padding=True)
    result.add_column()
    result.add_column(overflow="fold")
    for item in items:
        result.add_row(note("•", tone), item)
    return result


def note(text: str, tone: Tone = "plain") -> Text:
    return Text("\n".join(map(printable, text.split("\n"))), style=_TONES[tone])


def stack(*parts: RenderableType | None) -> Group:
    """The parts that are there, with a blank line between them."""
    spaced = [item for part in parts if part is not None for item in (Text(), part)]
    return Group(*spaced[1:])


def local(time: datetime, timezone: tzinfo) -> str:
    return f"{time.astimezone(timezone):%a %d %b %Y %H:%M}"


def check_plot_path(path: Path) -> None:
    if path.suffix[1:].lower() not in _PLOT_FORMATS:
        remedy = "End its name in .png, .svg or .pdf."
        raise InputError(Problem(str(path), "is not a kind of picture that can be drawn", remedy))
    check_writable(path)


@contextmanager
def drawing(path: Path, width_in: float = 10, height_in: float = 6) -> Iterator["Figure"]:
    """A figure that needs no display, and is saved when the block ends."""
    check_plot_path(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    with rc_context(_LOOK | {"axes.prop_cycle": cycler(color=SERIES)}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # names may be in any script
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        yield figure
        picture = io.BytesIO()
        figure.savefig(picture, format=path.suffix[1:].lower())
    write_file(path, picture.getvalue())


def time_axis(axes: "Axes", timezone: tzinfo) -> None:
    """Label an x axis of datetimes in local time."""
    from matplotlib import dates

    locator = dates.AutoDateLocator(tz=timezone)  # type: ignore[no-untyped-call]
    formatter = dates.ConciseDateFormatter(locator, tz=timezone, show_offset=False)  # type: ignore[no-untyped-call]
    formatter.formats[2], formatter.zero_formats[3] = "%d %b", "%a %d"
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(formatter)
    axes.margins(x=0)


def _titled(title: str, **options: Any) -> Table:
    heading = Text(printable(title), style="bold") if title else None
    return _LiteralTable(
        title=heading, title_justify="left", min_width=len(title), pad_edge=False, **options
    )
