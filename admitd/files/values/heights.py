"""Tells from a header or a cell what a height is measured from."""

import re

from admitd.files.values.header_units import words_of

GROUND, SEA_LEVEL = "ground", "sea_level"

# Registers glue these to other words, as in `rcamsl` and `ehaat`.
_REFERENCES = {
    GROUND: r"agl\b|\bagl|\b(ground|aboveground|hag|grund|boden|sol|solo|suelo)\b|above terrain",
    SEA_LEVEL: r"msl|\b(m|ft|h|height|alt|elev)?(asl|aod|ahd)\b|sea ?level|orthometric|geoid"
    r"|above (\w+ )?datum|\babsolute\b"
    r"|\b(sea|nn|nhn|npm|m?snm|m?slm|mer|mar|meer|ngf|nap|odn|navd|ngvd|cgvd|egm|ordnance)\b",
}
_OTHER_REFERENCES = {
    "the ellipsoid": r"hae\b|\bhae|ellip|elips|geodetic|\b(ell|wgs|grs|gps|gnss)\b",
    "average terrain": r"haat|\b(aat|heff|eff|effective|efetiva|efectiva|hnmt)\b"
    r"|\b(average|avg|mean) (terrain|ground)",
    "a roof or a structure": r"\b(above|over) (the )?(roof|building|structure|clutter|floor|deck)"
    r"|\barl\b",
}
_OF_THE_GROUND = re.compile(
    r"(?<!above )(?<!over )\b((ground|gnd|grnd|terrain) ?(level )?(elev|alt|height|a?msl|asl)"
    r"|(site|base) ?(elev|alt))|\b(elev\w*|height) of (the )?(ground|terrain|site)"
)


def height_reference(text: str) -> str:
    """GROUND or SEA_LEVEL if the text names just one of them, or else nothing."""
    if is_of_the_ground(text):
        return SEA_LEVEL
    words = " ".join(words_of(text))
    named = [name for name, pattern in _REFERENCES.items() if re.search(pattern, words)]
    return named[0] if len(named) == 1 and not other_reference(text) else ""


def other_reference(text: str) -> str:
    """Any third reference that the text names for a height, such as `the ellipsoid`."""
    words = " ".join(words_of(text))
    # Beside AGL or AMSL, `WGS 84` is the position's datum, and `GPS` and `effective` are remarks.
    if any(re.search(pattern, words) for pattern in _REFERENCES.values()):
        words = re.sub(r"\b(wgs|grs|gps|gnss|eff|effective)\b", "", words)
    return next((name for name, said in _OTHER_REFERENCES.items() if re.search(said, words)), "")


def is_of_the_ground(header: str) -> bool:
    """Whether a header, such as `Site elevation`, is the ground's height and not an antenna's."""
    words = " ".join(words_of(header))
    return bool(_OF_THE_GROUND.search(words)) and not re.search(r"agl\b|above ground", words)


def suggests_sea_level(header: str) -> bool:
    """Whether it has a word that usually, but not always, means a height above the sea."""
    return not {"elevation", "elev", "altitude", "altitud", "cota"}.isdisjoint(words_of(header))
