"""The files in deploy/, and the tools that check them."""

import json
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
import yaml

from standpipe.connect.mqtt import new_client
from standpipe.formats.site_file import load_site
from standpipe.web.access import Access

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"


def program(name):
    path = shutil.which(name, path=Path(sys.executable).parent) or shutil.which(name)
    return path or pytest.skip(f"needs {name}; .ci/run installs it")


def run(name, *arguments, **options):
    """The exit code, and all that was printed."""
    command = [program(name), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    return done.returncode, done.stdout + done.stderr


def succeed(name, *arguments, **options):
    code, output = run(name, *arguments, **options)
    assert code == 0, output
    return output


def read_yaml(path):
    return yaml.safe_load((DEPLOY / path).read_text())


@cache
def rules():
    groups = read_yaml("prometheus/alerts.yml")["groups"]
    return [rule for group in groups for rule in group["rules"]]


def dashboards():
    files = sorted((DEPLOY / "grafana" / "dashboards").glob("*.json"))
    return {file.stem: json.loads(file.read_text()) for file in files}


def panel_queries():
    """Where each query is shown, with its target."""
    return [
        (f"{name}, {panel['title']}, {target['refId']}", target)
        for name, dashboard in dashboards().items()
        for panel in dashboard["panels"]
        for target in panel["targets"]
    ]


def image_environment():
    return dict(re.findall(r"^ENV (\w+)=(.*)$", (DEPLOY / "Containerfile").read_text(), re.M))


def settings_under(environment, site_file, monkeypatch):
    """What the daemon makes of an environment, once it has read the secrets. Nothing connects."""
    for name, value in environment.items():
        if name.startswith("STANDPIPE_"):
            monkeypatch.setenv(name, value)
    settings = load_site(site_file).settings
    new_client(settings.mqtt)
    Access(settings.http)
    return settings
