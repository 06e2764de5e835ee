"""What a picture shows, whichever kind of result it is of; and the same as DOT text."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from kgmatch.terms._display import printable

_LINE_WIDTH = 32
_MOST_LINES = 4


class Box(NamedTuple):
    lines: Sequence[str]
    """The first is its name. The others may be remarks, or the members of a set."""
    is_marked: bool = False
    is_value: bool = False
    """A literal, which gets corners."""


class Arrow(NamedTuple):
    source: int
    target: int
    """Places in the list of boxes."""
    label: str
    has_head: bool = True


@dataclass(frozen=True)
class Picture:
    caption: str
    boxes: Sequence[Box]
    arrows: Sequence[Arrow]
    layout: str = "dot"
    """The name of a Graphviz layout."""
    runs_across: bool = False
    """For the `dot` layout: from left to right, not downwards."""


def to_dot(picture: Picture) -> str:
    """Text of the data occurs only in quoted labels, never in names or as markup."""
    lines = [
        "digraph {",
        f"  layout={picture.layout}; rankdir={'LR' if picture.runs_across else 'TB'}",
        '  overlap=scale; sep="+14"; mindist=0.5; nodesep=0.3; ranksep=0.35; pad=0.2',
        f"  fontname=Helvetica; fontsize=13; labelloc=t; label={_label([picture.caption], 100)}",
        '  node [shape=box, style="rounded,filled", color="#5b6b7b", fillcolor="#eef2f6",',
        '        fontname=Helvetica, fontsize=11, margin="0.12,0.06", width=0.5, height=0.35]',
        '  edge [color="#5b6b7b", fontname=Helvetica, fontsize=10, arrowsize=0.7]',
    ]
    for number, box in enumerate(picture.boxes):
        look = ', fillcolor="#ffe3a3", penwidth=2' if box.is_marked else ""
        look += ", style=filled" if box.is_value else ""
        lines.append(f"  n{number} [label={_label(box.lines)}{look}]")
    for source, target, text, has_head in picture.arrows:
        looks = [f"label={_label([f' {text} '])}"] if text else []
        looks += [] if has_head else ["dir=none"]
        lines.append(f"  n{source} -> n{target}" + (f" [{', '.join(looks)}]" if looks else ""))
    return "\n".join([*lines, "}\n"])


def _label(texts: Sequence[str], width: int = _LINE_WIDTH) -> str:
    lines = (line for text in texts for line in _wrapped(printable(text), width))
    # Graphviz gives a meaning to backslashes and, even in a plain label, to entities.
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in lines) + '"'


def _wrapped(text: str, width: int) -> list[str]:
    if len(text) <= width + width // 2:
        return [text]
    lines = textwrap.wrap(text[: 2 * width * _MOST_LINES], width)
    return lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 1], "…"]
