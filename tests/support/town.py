"""The generated town, for tests."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

from standpipe.formats.site_file import load_site
from standpipe_sim.town import generate_town


@cache
def town_site(seed=1, junctions=600):
    with tempfile.TemporaryDirectory() as folder:
        return load_site(generate_town(Path(folder), seed, junctions))


def with_settings(site, **sections):
    """The site with some keys changed, as in `mqtt={"url": url}`."""
    settings = site.settings
    changed = {
        name: getattr(settings, name).model_copy(update=keys) for name, keys in sections.items()
    }
    return replace(site, settings=settings.model_copy(update=changed))
