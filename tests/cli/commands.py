"""Runs commands in this process, which is quicker than starting Python for each."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from admitd.cli.main import run

# With these, the first two links fit, `c` drowns beside `a`, and `far` is too long.
BAND = "--frequency 3550-3650MHz --exponent 3 --reference-loss-db 40"
BAND += " --power-dbm 20 --min-sinr-db 10 --noise-dbm -90"
LINKS = """\
id,tx_x_m,tx_y_m,rx_x_m,rx_y_m,weight
a,0,0,0,10,5
b,1000,0,1000,10,1
c,1,0,1,10,1
far,5000,0,9000,0,1
"""
RADAR = "id,tx_x_m,tx_y_m,power_dbm\nradar,1000,20,50\n"


@dataclass(frozen=True)
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def words(self):
        """Standard output, with a single space between a table's cells."""
        return "\n".join(" ".join(line.split()) for line in self.out.splitlines())


def run_command(capsys, line, *more, code=0):
    capsys.readouterr()
    exit_code = run([*line.split(), *more])
    out, err = capsys.readouterr()
    # Whether a command has to compile depends on the tests before it.
    ran = Ran(exit_code, out, re.sub(r"(?m)^Compiling kernels, once\..*\n", "", err))
    assert ran.code == code, ran
    return ran


def page_data(name):
    """What a map's page gives its scripts."""
    return json.loads(re.search(r'application/json">(.*?)</script>', Path(name).read_text())[1])
