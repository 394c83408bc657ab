import math

import pytest

from standpipe.formats.output import write_csv, write_file
from standpipe.formats.tables import parse_table
from tests.support.damage import refusal


def test_text_is_safe_from_formulas_and_reads_back_as_it_was(tmp_path):
    path = tmp_path / "out.csv"
    write_csv(path, ["tag", "value"], [["=1+1", -2.5], ["@a", math.nan]])
    assert path.read_text().split() == ["tag,value", "'=1+1,-2.5", "'@a,"]
    assert parse_table(path.read_bytes(), "out.csv", ["tag"]).texts(0) == ["=1+1", "@a"]


def test_a_write_that_fails_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "out.csv"
    write_file(path, "old")
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ["a"], ([1 / n] for n in (1, 0)))
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_bad_path_is_bad_input(tmp_path):
    assert "folder does not exist" in refusal(write_file, tmp_path / "no" / "out", "")
    assert "it is a folder" in refusal(write_file, tmp_path, "")
