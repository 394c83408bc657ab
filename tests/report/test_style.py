from rich.console import Console

from standpipe.report.style import check_plot_path, drawing, table
from tests.support.damage import refusal


def test_names_in_tables_stay_text():
    result = table("[/title]", "[b]")
    result.add_row("[/pump]\x1b[31m")
    console = Console()
    with console.capture() as captured:
        console.print(result)
    assert all(name in captured.get() for name in ("[/title]", "[b]", "[/pump] [31m"))


def test_names_in_figures_stay_text(tmp_path):
    with drawing(tmp_path / "plot.SVG") as figure:
        figure.suptitle(r"$\pump_$")
    assert r"$\pump_$" in (tmp_path / "plot.SVG").read_text()


def test_a_picture_needs_a_known_ending(tmp_path):
    assert ".png, .svg or .pdf" in refusal(check_plot_path, tmp_path / "plot.doc")
