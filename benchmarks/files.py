"""Time and memory to read link files below the limits, and to refuse those past them.

python -m benchmarks.files [--rows 25000 100000 400000] [--only below|past]

The peer only parses the same file, with the usual library, into a list of rows. Each figure is
that of a process of its own, from its start.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from itertools import chain, repeat
from pathlib import Path

import openpyxl

HEADER = (
    "id",
    "tx_lat",
    "tx_lon",
    "rx_lat",
    "rx_lon",
    "eirp_w",
    "center_mhz",
    "bandwidth_khz",
    "owner",
)
READ = """
import sys, pathlib
from admitd.planning.inputs.tables import LinkOptions
from admitd.files import columns, records
from admitd.v1.admission_pb2 import Band
tables, context = LinkOptions().open({columns.INCUMBENTS: pathlib.Path(sys.argv[1])}, Band)
assert len(records.read_incumbents(tables[columns.INCUMBENTS], context)) == int(sys.argv[2])
"""
PEERS = {
    "csv": ("csv", "import csv; list(csv.DictReader(open(path)))"),
    "xlsx": ("openpyxl", "import openpyxl; list(openpyxl.load_workbook(path, True).active.values)"),
    "geojson": ("json", "import json; json.load(open(path))"),
    "kml": ("ElementTree", "import xml.etree.ElementTree as tree; tree.parse(path)"),
}


def rows(count):
    for n in range(count):
        lat, lon = 40 + n % 997 / 1e3, -100 + n % 1009 / 1e3
        ends = (f"{degrees:.5f}" for degrees in (lat, lon, lat + 0.01, lon + 0.01))
        yield (
            f"link-{n}",
            *ends,
            f"{1 + n % 40}",
            f"{3555 + n % 14 * 10}",
            "10000",
            f"owner {n % 50}",
        )


def csv_lines(table):
    return (",".join(row) + "\n" for row in chain([HEADER], table))


def geojson_lines(table):
    yield '{"type": "FeatureCollection", "features": ['
    for n, (name, lat, lon, lat2, lon2, *rest) in enumerate(table):
        facts = ", ".join(f'"{k}": "{v}"' for k, v in zip(HEADER[5:], rest, strict=True))
        line = f'{{"type": "LineString", "coordinates": [[{lon}, {lat}], [{lon2}, {lat2}]]}}'
        feature = (
            f'"type": "Feature", "id": "{name}", "properties": {{{facts}}}, "geometry": {line}'
        )
        yield f"{',' if n else ''}{{{feature}}}\n"
    yield "]}"


def kml_lines(table):
    yield "<kml><Document>"
    for name, lat, lon, lat2, lon2, *rest in table:
        pairs = zip(HEADER[5:], rest, strict=True)
        facts = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in pairs)
        line = f"<LineString><coordinates>{lon},{lat} {lon2},{lat2}</coordinates></LineString>"
        data = f"<ExtendedData>{facts}</ExtendedData>"
        yield f"<Placemark><name>{name}</name>{data}{line}</Placemark>\n"
    yield "</Document></kml>"


def sheet_row(row):
    cells = (
        f'<c t="inlineStr"><is><t>{cell}</t></is></c>'
        if cell[0].isalpha()
        else f"<c><v>{cell}</v></c>"
        for cell in row
    )
    return f"<row>{''.join(cells)}</row>"


def write_workbook(path, sheet_rows):
    """An empty workbook whose sheet is replaced, which is far quicker than filling one."""
    openpyxl.Workbook().save(empty := io.BytesIO())
    sheet = "xl/worksheets/sheet1.xml"
    start = (
        '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'
    )
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in set(old.namelist()) - {sheet}:
            new.writestr(name, old.read(name))
        with io.TextIOWrapper(new.open(sheet, "w")) as text:
            text.writelines(
                chain([start, sheet_row(HEADER)], sheet_rows, ["</sheetData></worksheet>"])
            )


def write(path, lines):
    if path.suffix == ".xlsx":
        write_workbook(path, lines)
    else:
        with path.open("w") as file:
            file.writelines(lines)


LINES = {
    "csv": csv_lines,
    "xlsx": lambda table: map(sheet_row, table),
    "geojson": geojson_lines,
    "kml": kml_lines,
}


def measure(*arguments, code=0):
    """A Python process's seconds, CPU seconds, peak MiB and last line of errors."""
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], stderr=subprocess.PIPE
    ) as process:
        errors = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) == code, errors
    cpu_s = usage.ru_utime + usage.ru_stime
    return (
        time.perf_counter() - started,
        cpu_s,
        usage.ru_maxrss / 1024,
        errors.strip().rpartition("\n")[2],
    )


def below(folder, counts):
    print("| Format | Rows | Time | CPU | CPU a row | Memory | Peer | Its CPU | Its memory |")
    print("| --- " * 9 + "|")
    for suffix, lines in LINES.items():
        peer, parse = PEERS[suffix]
        # The other formats stop short of the largest size, to keep the run brief.
        for count in counts if suffix == "csv" else counts[:2]:
            write(path := folder / f"links.{suffix}", lines(rows(count)))
            wall_s, cpu_s, mib, _ = measure("-c", READ, path, count)
            _, peer_s, peer_mib, _ = measure("-c", f"path = {str(path)!r}; {parse}")
            print(
                f"| {suffix.upper()} | {count:,} | {wall_s:.1f} s | {cpu_s:.1f} s "
                f"| {cpu_s / count * 1e6:.0f} µs | {mib:.0f} MiB | {peer} | {peer_s:.1f} s "
                f"| {peer_mib:.0f} MiB |",
                flush=True,
            )


def past(folder):
    one, million = next(rows(1)), 1_000_000
    wide = ",".join([*one, *"1" * 300]) + "\n"
    cases = [
        *(("A million rows", s, lines(repeat(one, million)), ()) for s, lines in LINES.items()),
        (
            "A million rows that pass --where",
            "csv",
            csv_lines(rows(million)),
            ("--where", "eirp_w>0"),
        ),
        ("120 million cells", "csv", chain(csv_lines([]), repeat(wide, 400_000)), ()),
        ("A million short rows", "xlsx", repeat(sheet_row("12"), million), ()),
        ("24 million cells", "xlsx", repeat(sheet_row("1" * 1000), 24_000), ()),
        ("1 GB of spaces", "xlsx", repeat(" " * million, 1000), ()),
    ]
    print("| Past a limit | Format | File | Time | CPU | Memory | The file |")
    print("| --- " * 7 + "|")
    for name, suffix, lines, flags in cases:
        write(path := folder / f"links.{suffix}", lines)
        command = "-m", "admitd", "plan", path, "--frequency", "3550-3700MHz", *flags
        wall_s, cpu_s, mib, error = measure(*command, code=2)
        assert "limit" in error, error
        cause = error.partition(f"{path} ")[2].partition(". ")[0]
        print(
            f"| {name} | {suffix.upper()} | {path.stat().st_size / 1e6:.1f} MB | {wall_s:.1f} s "
            f"| {cpu_s:.1f} s | {mib:.0f} MiB | {cause} |",
            flush=True,
        )
        path.unlink()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="+", default=[25_000, 100_000, 400_000])
    parser.add_argument("--only", choices=["below", "past"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as directory:
        if arguments.only != "past":
            below(Path(directory), arguments.rows)
            print()
        if arguments.only != "below":
            past(Path(directory))


if __name__ == "__main__":
    main()
