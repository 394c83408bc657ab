"""Start a site from a model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from standpipe.audit import proposals
from standpipe.audit.first_day import first_day
from standpipe.audit.network import map_unit_of, unusable
from standpipe.audit.tag_matches import TagMatcher, TagRow
from standpipe.formats.assets.hydrants import COEFFICIENT
from standpipe.formats.coordinates import crs_unit_m
from standpipe.formats.model_file import MODEL_LIMIT_MB, read_network
from standpipe.formats.output import make_folder, write_csv, write_file
from standpipe.formats.readings import read_readings
from standpipe.formats.starter_file import starter_toml
from standpipe.formats.text import read_bytes
from standpipe.formats.times import parse_timezone
from standpipe.model.audit import StarterSite
from standpipe.model.network import Network
from standpipe.model.problems import InputError, Problem
from standpipe.model.settings import Settings
from standpipe.model.settings.site import ReadingsSettings

_SITE, _HYDRANTS, _TAGS, _UNMATCHED = "site.toml", "hydrants.csv", "tags.csv", "unmatched-tags.csv"


@dataclass(frozen=True)
class _Tables:
    hydrants: list[str]
    are_marked: bool
    tags: list[TagRow]
    unmatched: list[str]


def init(
    model: Path | str,
    folder: Path | str,
    readings: Sequence[Path | str] = (),
    *,
    timezone: str = "UTC",
    crs: str | None = None,
    time_format: str | None = None,
) -> StarterSite:
    """Write a site file, a copy of the model and starter tables. Nothing is ever overwritten.

    The tags in `readings` are matched to the model by their names.
    """
    model, zone = Path(model), parse_timezone(timezone, "--timezone")
    network = read_network(model)
    day = first_day(network)
    if problems := list(unusable(network, day)):
        raise InputError(*problems)
    layout = ReadingsSettings(time_format=time_format)
    names = read_readings(list(map(Path, readings)), layout, zone).tags if readings else ()
    marked = proposals.marked_hydrants(network)
    hydrants = marked or proposals.junctions_on_mains(network, day)
    tables = _Tables(hydrants, bool(marked), *_tags(network, names))
    map_unit = ("ft" if crs_unit_m(crs) < 1 else "m") if crs else map_unit_of(network) or "m"
    site = {"name": model.stem, "model": model.name, "timezone": timezone, "crs": crs}
    settings = Settings.model_validate(
        {
            "site": site | {"map_unit": map_unit},
            "assets": {"hydrants": _HYDRANTS, "tags": _TAGS},
            "readings": layout,
            "valves": proposals.proposed_valves(network, day),
        }
    )
    text = starter_toml(settings, proposals.throttling_tcvs(network, day))
    files = _write(Path(folder), model, text, tables, settings)
    counts = len(hydrants), len(settings.valves or ()), len(tables.tags)
    review = tuple(_review(settings, tables, has_readings=bool(readings)))
    return StarterSite(files[0], files, *counts, tuple(tables.unmatched), review)


def _tags(network: Network, names: Sequence[str]) -> tuple[list[TagRow], list[str]]:
    matcher = TagMatcher(network)
    if not names:
        return proposals.usual_tags(network, matcher), []
    matches = {name: matcher.match(name) for name in names}
    rows = {row.tag: row for row in matches.values() if row}
    return list(rows.values()), [name for name, row in matches.items() if row is None]


def _write(
    folder: Path, model: Path, text: str, tables: _Tables, settings: Settings
) -> tuple[Path, ...]:
    make_folder(folder)
    copy = folder / model.name
    paths = [folder / name for name in (_SITE, _HYDRANTS, _TAGS)]
    paths += [folder / _UNMATCHED] if tables.unmatched else []
    paths += [] if copy.exists() and copy.samefile(model) else [copy]
    if taken := [path for path in paths if path.exists() or path.is_symlink()]:
        remedy = "Choose another folder: nothing is overwritten."
        raise InputError(*(Problem(str(path), "is already there", remedy) for path in taken))
    coefficient = settings.fire.default_coefficient_lps_per_sqrt_m
    rows = [(node, node, coefficient, "yes") for node in tables.hydrants]
    write_csv(folder / _HYDRANTS, ("id", "node", COEFFICIENT, "assumed"), rows)
    write_csv(folder / _TAGS, TagRow._fields, tables.tags)
    if tables.unmatched:
        write_csv(folder / _UNMATCHED, TagRow._fields, [(n, "", "", "") for n in tables.unmatched])
    if copy in paths:
        write_file(copy, read_bytes(model, MODEL_LIMIT_MB))
    write_file(folder / _SITE, text)
    return tuple(paths)


def _review(settings: Settings, tables: _Tables, has_readings: bool) -> Iterator[str]:
    if tables.are_marked:
        yield f"{_HYDRANTS} has the junctions that the model calls hydrants. Add your flow tests."
    else:
        yield f"{_HYDRANTS} has a stand-in at each junction on a main. Replace it with your list."
    if not has_readings:
        yield f"{_TAGS} has made-up names for the usual instruments. Put in your SCADA's."
    elif tables.tags:
        yield f"{_TAGS} is guessed from names, in the model's units unless stated. Check each row."
    if tables.unmatched:
        yield f"{_UNMATCHED} has the tags whose names tell too little. Fill in and move to {_TAGS}."
    if settings.valves:
        yield f"{_SITE} takes each PRV to be remote-controlled. Remove those that are not."
    if settings.site.timezone == "UTC":
        yield f"{_SITE} has the model's clock in UTC. Set site.timezone if it is local time."
