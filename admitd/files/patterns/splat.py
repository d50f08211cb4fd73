"""SPLAT!'s patterns: ratios of field strength in an .az file, an .el file, or a pair of them.

The first line of an .az is a rotation clockwise from north. That of an .el is a mechanical tilt
downward, and the azimuth that it is toward. Its angles grow downward, from -10 to 90.
"""

from pathlib import Path

from admitd.files.patterns.cuts import whole_circle
from admitd.files.patterns.levels import Scale, attenuations
from admitd.files.patterns.measured import Aim, Lines, Measured, angle, companion, point, words
from admitd.radio.antennas.dishes import Points, value_at

SUFFIXES = ".az", ".el"
_OMNIDIRECTIONAL = [(0.0, 0.0), (180.0, 0.0)]


def read(path: Path, lines: Lines) -> Measured:
    """Reads an .az or .el file, together with the other file of its pair if that exists."""
    rotation_deg, tilt_deg, toward_deg, horizontal, vertical = 0.0, 0.0, 0.0, _OMNIDIRECTIONAL, []
    with companion(path, ".az", lines) as found:
        if found is not None:
            (rotation_deg,), horizontal = _read_one(found, 1, "a rotation")
    with companion(path, ".el", lines) as found:
        if found is not None:
            (tilt_deg, toward_deg), downward = _read_one(found, 2, "a tilt and its azimuth")
            if max(abs(tilt_deg), *(abs(a) for a, _ in downward)) > 90:
                raise ValueError("its tilt and its angles must be from -90 to 90")
            vertical = _up_to_the_zenith([(-a, db) for a, db in downward])
    # An antenna tilts along its boresight, so that goes where the tilt is toward.
    boresight_deg = (toward_deg if tilt_deg else rotation_deg) % 360
    turn_deg = rotation_deg - boresight_deg
    horizontal = sorted(((a + turn_deg) % 360, db) for a, db in whole_circle(horizontal))
    around = [(a + turn, db) for turn in (-360, 0) for a, db in horizontal]
    # Each file has its own peak at 1, while our two cuts meet on the boresight.
    vertical = [(a, db + value_at(around, 0)) for a, db in vertical]
    is_aimed = bool(boresight_deg or rotation_deg % 360)
    aim = Aim(boresight_deg if is_aimed else None, -tilt_deg or None)
    horizontal.append((horizontal[0][0] + 360, horizontal[0][1]))
    return Measured({"horizontal": horizontal, "vertical": vertical}, None, aim, _told(aim))


def _read_one(lines: Lines, count: int, heading: str) -> tuple[list[float], Points]:
    """The angles on the first line, and the attenuations of the others."""
    bare = [(n, text) for n, line in lines if (text := _without_comment(line))]
    if len(bare) < 2:
        raise ValueError(f"it needs {heading}, and then angles and ratios")
    (first_number, first), *rest = bare
    angles_deg = [
        angle(word, first_number) for word in words(first, first_number, (count,), heading)
    ]
    [cut], _ = attenuations([[point(line, n) for n, line in rest]], Scale.FIELD)
    return angles_deg, cut


def _without_comment(line: str) -> str:
    return line.partition(";")[0].partition("#")[0].strip()


def _up_to_the_zenith(vertical: Points) -> Points:
    """Extends a vertical cut to the zenith, by mirroring its values from below the horizon."""
    highest_deg = max(a for a, _ in vertical)
    return vertical + [(-a, db) for a, db in vertical if -a > highest_deg]


def _told(aim: Aim) -> list[str]:
    stated = [f"{name} {value:g}" for name, value in aim._asdict().items() if value is not None]
    if not stated:
        return []
    return [
        f"it aims the antenna at {' and '.join(stated)}. A daemon keeps only the shape, so a row"
        " that names the band's pattern in place of this file must state that itself."
    ]
