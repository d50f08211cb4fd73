"""A survey's readings, its fitted line and the 95% bound, as an SVG picture."""

import math
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import numpy as np

from admitd.files.input_error import InputError
from admitd.map.legend import INK
from admitd.map.svg import add_element
from admitd.planning.fit.held_out import DEVIATIONS_AT_95
from admitd.planning.fit.survey import SurveyFit

_Scale = Callable[[float], float]

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 1000, 600, 70, 740, 60, 540
_MOST_DOTS = 5_000
# Okabe and Ito's colours, which stay apart under colour blindness.
_COLOURS, _GREY = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"), "#7f858c"


def write_plot(path: Path, fit: SurveyFit) -> None:
    """Saves the picture, or raises InputError."""
    if path.suffix.lower() != ".svg":
        raise InputError(f"cannot write a plot to {path}: its name must end in .svg")
    try:
        path.write_bytes(render_plot(fit).encode())
    except OSError as error:
        raise InputError(f"cannot write a plot to {path}: {error.strerror}") from None


def render_plot(fit: SurveyFit) -> str:
    """Loss against distance, with a colour for each of the receivers with the most readings."""
    readings = fit.readings
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {_WIDTH} {_HEIGHT}")
    svg.attrib |= {"font-family": "sans-serif", "font-size": "13", "fill": INK}
    add_element(svg, "title", f"Path loss in {readings.name}")
    add_element(svg, "rect", width=_WIDTH, height=_HEIGHT, fill="#fff")
    add_element(svg, "text", fit.flags, x=_LEFT, y=36, font_size=16, font_weight="bold")
    distances_db = 10 * np.log10(readings.distances_m)
    ends_db = np.array([distances_db.min(), distances_db.max()])
    median_db = fit.line.losses_db(ends_db)
    bound_db = median_db - DEVIATIONS_AT_95 * fit.spread_db
    x_of = _draw_distance_axis(svg, *ends_db)
    shown_db = np.concatenate([readings.losses_db, median_db, bound_db])
    y_of = _draw_loss_axis(svg, shown_db.min(), shown_db.max(), readings.is_absolute)

    commonest = (name for name, _ in Counter(readings.receivers).most_common())
    colours = dict(zip(commonest, _COLOURS, strict=False))
    dots = add_element(svg, "g", id="readings", fill_opacity=0.45)
    # Shuffled, so that no receiver's dots cover all of another's.
    for index in np.random.default_rng(0).permutation(len(distances_db))[:_MOST_DOTS]:
        x, y = x_of(distances_db[index]), y_of(readings.losses_db[index])
        colour = colours.get(readings.receivers[index], _GREY)
        add_element(dots, "circle", cx=f"{x:.1f}", cy=f"{y:.1f}", r=2.2, fill=colour)
    lines = ("Fitted loss", median_db, "none"), ("95% have more loss", bound_db, "7 5")
    for row, (label, losses_db, dash) in enumerate(lines):
        (x1, x2), (y1, y2), y = map(x_of, ends_db), map(y_of, losses_db), _TOP + 10 + 24 * row
        path = f"M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}M{_RIGHT + 16} {y}h26"
        add_element(svg, "path", d=path, stroke=INK, stroke_width=2, stroke_dasharray=dash)
        add_element(svg, "text", label, x=_RIGHT + 50, y=y + 4)
    for row, (name, colour) in enumerate(colours.items(), len(lines)):
        y = _TOP + 10 + 24 * row
        add_element(svg, "circle", cx=_RIGHT + 29, cy=y, r=4, fill=colour)
        add_element(svg, "text", name[:28] or "Readings", x=_RIGHT + 50, y=y + 4)
    return tostring(svg, encoding="unicode") + "\n"


def _draw_distance_axis(svg: Element, low_db: float, high_db: float) -> _Scale:
    """Returns the way from 10 log10(metres) to pixels."""

    def x_of(distance_db: float) -> float:
        return _LEFT + 10 + (_RIGHT - _LEFT - 20) * (distance_db - low_db) / (high_db - low_db)

    for decade in range(int(low_db // 10), int(high_db // 10) + 1):
        for step in (1, 2, 5) if high_db - low_db < 40 else (1,):
            if low_db <= (tick_db := 10 * (decade + math.log10(step))) <= high_db:
                x, label = x_of(tick_db), f"{step * 10**decade:,}"
                add_element(svg, "path", d=f"M{x:.1f} {_TOP}V{_BOTTOM}", stroke="#e1e4e8")
                add_element(svg, "text", label, x=x, y=_BOTTOM + 18, text_anchor="middle")
    middle = (_LEFT + _RIGHT) / 2
    add_element(svg, "text", "Distance, m", x=middle, y=_BOTTOM + 42, text_anchor="middle")
    return x_of


def _draw_loss_axis(svg: Element, low_db: float, high_db: float, is_absolute: bool) -> _Scale:
    """Returns the way from dB to pixels."""
    step_db = 10 * math.ceil((high_db - low_db) / 120)
    first, last = math.floor(low_db / step_db), math.ceil(high_db / step_db)

    def y_of(loss_db: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * (loss_db / step_db - first) / (last - first)

    for tick_db in range(first * step_db, (last + 1) * step_db, step_db):
        y = y_of(tick_db)
        add_element(svg, "path", d=f"M{_LEFT} {y:.1f}H{_RIGHT}", stroke="#e1e4e8")
        add_element(svg, "text", str(tick_db), x=_LEFT - 8, y=y + 4, text_anchor="end")
    label = "Loss, dB" if is_absolute else "Loss less the power sent, dB"
    upright = f"translate(22 {(_TOP + _BOTTOM) / 2}) rotate(-90)"
    add_element(svg, "text", label, transform=upright, text_anchor="middle")
    return y_of
