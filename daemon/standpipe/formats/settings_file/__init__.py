"""The site file's settings: TOML, overridden by the environment, checked all at once."""

from standpipe.formats.settings_file.reader import read_settings
from standpipe.formats.settings_file.walk import named_parts

__all__ = ["named_parts", "read_settings"]
