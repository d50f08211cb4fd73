"""Frame times of the map's page while it is panned and zoomed, beside the same links as SVG.

python -m benchmarks.map [--links 10000]
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from admitd.map import write_map
from tests.map.browser import WINDOW, chromium, settle, watched_page
from tests.map.samples import BAND, crowd

# Both are given the same motion, a step every frame: in to twice the size and out again, about a
# point that circles the middle. Nearly all links stay on screen, which is the costly case.
ANIMATE = """async (frames) => {
  const svg = document.querySelector("svg"), canvas = document.getElementById("map");
  let [left, top, width, height] = [0, 0, innerWidth, innerHeight];
  const zoom = (deltaY, clientX, clientY) => {
    if (canvas) return canvas.dispatchEvent(new WheelEvent("wheel", { deltaY, clientX, clientY }));
    const shrink = 2 ** (deltaY / 240);
    left += (clientX / innerWidth) * width * (1 - shrink);
    top += (clientY / innerHeight) * height * (1 - shrink);
    [width, height] = [width * shrink, height * shrink];
    svg.setAttribute("viewBox", [left, top, width, height].join(" "));
  };
  const nextFrame = () => new Promise(requestAnimationFrame).then(() => performance.now());
  const times = [await nextFrame()];
  for (let frame = 0; frame < frames; frame++) {
    const turn = frame / 10;
    zoom(frame % 60 < 30 ? -8 : 8, 790 + 150 * Math.cos(turn), 400 + 150 * Math.sin(turn));
    times.push(await nextFrame());
  }
  let end = times.at(-1);
  while (canvas?.ariaBusy === "true") end = await nextFrame();
  return [times.slice(1).map((time, index) => time - times[index]), end - times.at(-1)];
}"""


def measure(page, path, link_count, frames):
    links, refused = crowd(link_count)
    started = time.perf_counter()
    write_map(path, BAND, links, refused)
    written = time.perf_counter()
    page.goto(path.as_uri())
    if path.suffix == ".html":
        settle(page)
    page.screenshot()
    opened = time.perf_counter()
    frame_ms, sharp_ms = page.evaluate(ANIMATE, frames)
    return [
        f"{statistics.median(frame_ms):.0f} ms",
        f"{statistics.quantiles(frame_ms, n=20)[-1]:.0f} ms",
        f"{sharp_ms:.0f} ms",
        f"{written - started:.1f} s",
        f"{opened - written:.1f} s",
        f"{path.stat().st_size / 1e6:.2f} MB",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--links", type=int, default=10_000)
    parser.add_argument("--frames", type=int, default=180)
    arguments = parser.parse_args()
    with chromium() as browser, tempfile.TemporaryDirectory() as directory:
        print(f"Chromium {browser.version}, {WINDOW['width']} by {WINDOW['height']} pixels\n")
        print("| Map | Median frame | 95th percentile | Sharp after | Write | Open | Size |")
        print("| --- " * 7 + "|")
        for name, suffix, count in [
            ("Page", ".html", 100),
            ("Page", ".html", arguments.links),
            ("SVG", ".svg", arguments.links),
        ]:
            with watched_page(browser) as page:
                row = measure(page, Path(directory, "map" + suffix), count, arguments.frames)
            print(f"| {name}, {count:,} links | {' | '.join(row)} |")


if __name__ == "__main__":
    main()
