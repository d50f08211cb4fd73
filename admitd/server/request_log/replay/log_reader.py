"""Reads request log files, which may be gzipped, re-encoded, joined, or torn by a crash."""

import gzip
import io
import json
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from admitd.errors import SetupError
from admitd.server.request_log.lines import LINE_START, LoggedCall, parse_line

_GZIP_MAGIC = b"\x1f\x8b"
_STRING_OR_BRACE = re.compile(r'"(?:[^"\\]|\\.?)*+"?|[{}]')


def read_log(path: Path, warn: Callable[[str], None]) -> Iterator[tuple[str, LoggedCall]]:
    """Yields each line's `file:number` and call. Warns of a torn line, and raises for a bad one."""
    number = 0
    try:
        with path.open("rb") as file:
            for number, text in enumerate(_as_text(file), 1):
                place = f"{path}:{number}"
                line, torn = _parse_json(text)
                if torn:
                    warn(f"{place}: skipped a torn line, as a crash leaves")
                if line is not None:
                    yield place, parse_line(line)
        if not number:
            warn(f"{path} is empty")
    except UnicodeError:
        raise SetupError(f"{path}:{max(number, 1)}: not UTF-8 text; save it as UTF-8") from None
    except json.JSONDecodeError as error:
        raise SetupError(
            f"{path}:{number}: not one JSON object a line: {error.msg} at column {error.colno}"
        ) from None
    except (ValueError, RecursionError) as error:
        raise SetupError(f"{path}:{number}: {error}") from None
    except (OSError, EOFError, zlib.error) as error:
        raise SetupError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def _as_text(file: io.BufferedReader) -> IO[str]:
    """The file's text, whether it is gzipped or not, in UTF-8, UTF-16 or UTF-32."""
    source: Any = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP_MAGIC) else file
    encoding = json.detect_encoding(source.peek(4)[:4])
    # Invalid UTF-8 is tolerated here, because a torn line may end in the middle of a character.
    errors = "surrogateescape" if encoding.startswith("utf-8") else "strict"
    return io.TextIOWrapper(source, encoding, errors)


def _parse_json(text: str) -> tuple[Any, bool]:
    """The line's JSON (None if it has none), and whether a torn line was skipped in it."""
    # A power cut can leave zeros, and joined files a byte order mark or an end-of-file mark.
    trimmed = text.strip(" \t\r\n\0\x1a\ufeff\xa0")
    if not trimmed:
        return None, "\0" in text
    try:
        line = json.loads(trimmed)
    except json.JSONDecodeError:
        # Where files were joined, a whole line may follow a torn one without a line break.
        start = trimmed.rfind(LINE_START)
        if start > 0 and _is_torn(trimmed[:start].rstrip("\0"), last=False):
            return _parse_json(trimmed[start:])[0], True
        if _is_torn(trimmed, last=not text.endswith("\n")):
            return None, True
        raise
    trimmed.encode()
    return line, False


def _is_torn(text: str, *, last: bool) -> bool:
    """Whether `text` is cut-off JSON. Unless it is `last`, it must start as a daemon's lines do."""
    if not (text.startswith("{") if last else LINE_START.startswith(text[: len(LINE_START)])):
        return False
    depth = 0
    for token in _STRING_OR_BRACE.findall(text):
        depth += (token == "{") - (token == "}")
        if depth == 0:
            return False
    try:
        json.loads(text)
    except json.JSONDecodeError as error:
        # A syntax error well before the end is a mistake, not a tear.
        return error.msg.startswith("Unterminated") or len(text) - error.pos <= len("\\u0000")
    return False
