import gzip
import json
from pathlib import Path

import pytest

from admitd.errors import SetupError
from admitd.server.request_log.replay.log_reader import read_log

TEXT = (Path(__file__).parent / "logs/rivals.jsonl").read_text(encoding="utf-8")
LINE = json.dumps(json.loads(TEXT.splitlines()[1]), separators=(",", ":")).encode()


@pytest.fixture
def read(tmp_path):
    def read(content):
        (path := tmp_path / "log").write_bytes(content)
        warnings = []
        return [logged for _, logged in read_log(path, warnings.append)], warnings

    return read


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n\r\n").encode(),
        TEXT.strip().encode(),
        gzip.compress(TEXT.encode()),
        TEXT.replace('"time": "2026-03-01T12', '"time": "2026-03-01 12').encode(),
    ],
    ids=["bom", "utf-16", "utf-16-be", "crlf", "no-last-newline", "gzip", "spaced-time"],
)
def test_a_log_saved_another_way_reads_the_same(read, content):
    assert read(content) == read(TEXT.encode())


@pytest.mark.parametrize("after", [b"", b"\n" + LINE + b"\n", LINE + b"\n", b"\0" * 9 + LINE])
def test_a_line_torn_at_any_byte_is_reported_and_spoils_nothing(read, after):
    [whole], _ = read(LINE)
    for length in range(1, len(LINE)):
        calls, warnings = read(LINE + b"\n" + LINE[:length] + after)
        assert calls == [whole] * (2 if after else 1), length
        assert len(warnings) == 1, length
        assert "log:2: skipped a torn line" in warnings[0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"id,tx_x_m", "not one JSON object a line"),
        (b'{"method": "GetBand" "request": {"band": "lab"}', "not one JSON object a line"),
        (b"[]", "with a method and a request"),
        (b'{"method": "Watch", "request": {}}', "not 'Watch'"),
        (b'{"method": "GetBand", "request": {"bnad": "lab"}}', "bnad"),
        (b'{"method": "GetBand", "request": null}', "must be an object"),
        (b'{"method": "GetBand", "request": {}, "time": "noon"}', "RFC 3339"),
        (b'{"method": "GetBand", "request": {}, "caller": 7}', "caller"),
        (b'{"method": "GetBand", "request": {}, "commit": {}}', "commit must have"),
        (b'{"method": "GetBand", "request": {"band": "caf\xe9"}}', "UTF-8"),
    ],
)
def test_a_bad_line_is_named_with_its_cause(read, line, words):
    with pytest.raises(SetupError, match=f"log:2: .*{words}"):
        read(LINE + b"\n" + line + b"\n" + LINE)
