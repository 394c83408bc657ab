"""Settings from variables such as `STANDPIPE_MQTT__URL`."""

import os
from collections.abc import Sequence
from typing import Any

from standpipe.model.problems import Problems, did_you_mean
from standpipe.model.settings import Settings

PREFIX, SEPARATOR = "STANDPIPE_", "__"


def environment_settings(problems: Problems) -> dict[str, Any]:
    """Nested like the site file. Lists and tables are written in JSON."""
    variables = [name for name in map(str.upper, os.environ) if name.startswith(PREFIX)]
    if not variables:
        return {}
    from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsError

    class Overrides(Settings, BaseSettings):  # type: ignore[misc]
        pass

    sections = [PREFIX + name.upper() for name in Settings.model_fields]
    for variable in variables:
        # Kubernetes sets others, such as STANDPIPE_PORT, which are not meant for this.
        section, separator, _ = variable.partition(SEPARATOR)
        if separator and section not in sections:
            problems.add(variable, "is not a setting", did_you_mean(section, sections))
    try:
        return EnvSettingsSource(Overrides, env_prefix=PREFIX, env_nested_delimiter=SEPARATOR)()
    except SettingsError as error:
        what = f"holds a list or table that is not JSON ({error})"
        problems.add("the environment", what, 'Write it like ["P1", "P2"] or {"J1": 20}.')
        return {}


def variable_behind(location: Sequence[int | str]) -> str | None:
    """The variable that set the key at this place, if one did."""
    variables = set(map(str.upper, os.environ))
    steps = [str(step).upper() for step in location]
    names = (PREFIX + SEPARATOR.join(steps[:depth]) for depth in range(len(steps), 0, -1))
    return next((name for name in names if name in variables), None)
