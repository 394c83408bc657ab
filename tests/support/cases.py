"""Real networks and the referee. They belong to others, so they live beside the repository."""

import importlib.util
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from standpipe.formats.site_file import load_site

SHARED = Path(__file__).resolve().parents[3] / "shared"
WNTR_NETWORKS = Path(importlib.util.find_spec("wntr").origin).parent / "library" / "networks"


def shared(relative_path):
    if not SHARED.is_dir():
        pytest.skip("needs the public cases in ../shared")
    return SHARED / relative_path


def site_path(case):
    return shared(f"cases/{case}/site.toml")


@cache
def case_site(case):
    return load_site(site_path(case))


def referee(script, *arguments):
    """Run one of the referee's programs. Its exit code is 0 if it finds no fault."""
    command = [sys.executable, shared(f"referee/{script}.py"), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)
