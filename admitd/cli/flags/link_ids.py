"""The arguments that name links, on the command line or in a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from admitd.cli.flags.arguments import IdPrefix
from admitd.files.columns import IDS
from admitd.files.input_error import InputError
from admitd.files.records import read_ids
from admitd.files.tables.table import open_table
from admitd.planning.inputs.tables import TableOptions


@dataclass(frozen=True)
class LinkIds:
    """The links that a command acts on: ids as arguments, a table of them, or both."""

    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="The links.")] = None
    file: Annotated[
        Path | None, typer.Option("--file", metavar="FILE", help="A table with an id column.")
    ] = None
    id_prefix: IdPrefix = ""

    def read(self, layout: TableOptions) -> list[str]:
        """The ids in the order given, each once and with its prefix."""
        if not self.ids and self.file is None:
            raise InputError("name some links, or give a table of them with --file")
        ids = [self.id_prefix + link_id for link_id in self.ids or ()]
        if self.file is not None:
            ids += read_ids(open_table(self.file, IDS, layout.parsed()), self.id_prefix)
        elif layout.where or layout.column:
            raise InputError("--where and --column apply to a table, and there is no --file")
        return list(dict.fromkeys(ids))
