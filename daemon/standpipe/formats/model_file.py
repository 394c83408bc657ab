"""EPANET input files."""

from pathlib import Path

from standpipe.formats.text import read_text
from standpipe.hydraulics.describe import describe
from standpipe.hydraulics.project import EpanetError
from standpipe.model.network import Network
from standpipe.model.problems import InputError, Problem


def read_network(path: Path) -> Network:
    try:
        return describe(path.name, read_text(path))
    except EpanetError as error:
        raise InputError(Problem(path.name, str(error), error.report)) from None
