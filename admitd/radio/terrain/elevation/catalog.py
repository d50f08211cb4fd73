"""Finds a data set's files, and remembers their digests so that a restart need not read them."""

import hashlib
import json
import os
import re
import tempfile
from collections import defaultdict
from contextlib import suppress
from functools import partial
from itertools import combinations
from pathlib import Path

import platformdirs

from admitd.errors import SetupError
from admitd.radio.terrain.elevation import geotiff, hgt
from admitd.radio.terrain.elevation.source import BadFileError, Footprint, Source, stamp_of

# Raise this when a digest or a footprint comes to be worked out, or a file checked, in another way.
_NOTES_FORMAT = 2
_SUFFIXES = hgt.SUFFIXES + geotiff.SUFFIXES
# What comes with heights, on the same grid: errors, masks, counts and previews. These are the names
# of Copernicus and TanDEM-X, then of ASTER and ALOS.
_OTHER_LAYER = re.compile(
    r"(?i)(/AUXFILES/[^/]*|_(HEM|EDM|FLM|WBM|SRC|ACM|AMP|AM2|WAM|"
    r"COM|COV|LSM|IPM|QL|NUM|MSK|STK))\.tiff?$"
)


def find_sources(path: Path) -> list[Source]:
    """The elevation files at or below `path`, in order of digests and without copies."""
    root = path.absolute()
    notes = _notes_path(root)
    known = _read_notes(notes)
    sources = [_source(file, known.get(file)) for file in _of_heights(_files(root), root)]
    if sources != list(known.values()):
        _write_notes(notes, sources)
    distinct = {source.digest: source for source in sources}
    _refuse_rivals(list(distinct.values()))
    return [distinct[digest] for digest in sorted(distinct)]


def unscreened_sources(path: Path) -> list[Source]:
    """The files that 0.2.0 took for heights: other layers, rivals and ellipsoidal heights too."""
    sources = (_source(file, None, any_datum=True) for file in _files(path.absolute()))
    distinct = {source.digest: source for source in sources}
    return [distinct[digest] for digest in sorted(distinct)]


def _files(root: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise SetupError(f"cannot read the elevation data at {error.filename}: {error.strerror}")

    if os.path.isfile(root):  # noqa: PTH113, as Path.is_file raises for a folder that is closed
        files = [root]
    else:
        files, seen = [], set()
        for folder, inner, names in os.walk(root, onerror=refuse, followlinks=True):
            # Links may lead in a circle. Hidden names are other programs' leavings.
            is_new = Path(folder).resolve() not in seen
            seen.add(Path(folder).resolve())
            inner[:] = sorted(name for name in inner if is_new and not name.startswith("."))
            files += [Path(folder, name) for name in sorted(names) if not name.startswith(".")]
    return [file for file in files if file.name.lower().endswith(_SUFFIXES)]


def _of_heights(files: list[Path], root: Path) -> list[Path]:
    if files and all(map(_is_another_layer, files)):
        raise SetupError(
            f"no elevation data at {root}: by its name, {files[0].name} holds no heights but"
            " another layer, such as their errors or a mask"
        )
    if not files:
        raise SetupError(f"no elevation data at {root}: expected {', '.join(_SUFFIXES)} files")
    return [file for file in files if not _is_another_layer(file)]


def _is_another_layer(file: Path) -> bool:
    return any(_OTHER_LAYER.search(path.as_posix()) for path in (file, file.resolve()))


def _source(file: Path, known: Source | None, *, any_datum: bool = False) -> Source:
    try:
        stamp = stamp_of(file)
        if not hgt.is_hgt(file):
            geotiff.require_reader()
        if known and known.stamp == stamp:
            return known
        survey = hgt.survey if hgt.is_hgt(file) else partial(geotiff.survey, any_datum=any_datum)
        digest, footprint = survey(file)
        if stamp_of(file) != stamp:
            raise BadFileError("is still being written")
    except BadFileError as error:
        raise SetupError(f"the elevation file {file} {error}") from error
    except OSError as error:
        reason = error.strerror or error
        raise SetupError(f"the elevation file {file} cannot be read: {reason}") from error
    return Source(file, stamp, digest, footprint)


def _refuse_rivals(sources: list[Source]) -> None:
    """Of two tiles for one place the finer is used. Between two as fine, nothing could choose."""
    by_grid = defaultdict(list)
    for source in sources:
        # Programs round a grid's corner and steps differently.
        grid = *(round(deg, 5) for deg in source.footprint[:4]), *map(round, source.footprint[4:6])
        by_grid[hgt.is_hgt(source.path), grid].append(source.path)
    for (are_hgt, _), paths in by_grid.items():
        for one, other in combinations(paths, 2):
            if are_hgt or _disagree(one, other):
                raise SetupError(f"{one} and {other} give one place different heights")


def _disagree(one: Path, other: Path) -> bool:
    try:
        return geotiff.disagree(one, other)
    except BadFileError as error:
        raise SetupError(f"the elevation file {one} or {other} {error}") from error


def _notes_path(root: Path) -> Path:
    name = hashlib.sha256(os.fsencode(root)).hexdigest()[:32]
    return platformdirs.user_cache_path("admitd") / "terrain" / f"{name}-{_NOTES_FORMAT}.json"


def _read_notes(notes: Path) -> dict[Path, Source]:
    try:
        return {
            Path(file): Source(Path(file), tuple(stamp), digest, Footprint(*footprint))
            for file, stamp, digest, footprint in json.loads(notes.read_bytes())
        }
    except (OSError, ValueError, TypeError):
        return {}


def _write_notes(notes: Path, sources: list[Source]) -> None:
    """A read-only or full disk costs the next start its time, and nothing more."""
    with suppress(OSError):
        notes.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=notes.parent) as folder:
            draft = Path(folder, notes.name)
            draft.write_text(json.dumps(sources, default=str))
            draft.replace(notes)
