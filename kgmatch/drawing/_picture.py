"""What a picture shows, whichever kind of result it is of; and the same as DOT text."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from kgmatch.terms._display import printable

_LINE_WIDTH = 32
_MOST_LINES = 4
_INCHES_PER_CHARACTER = 0.09


class Box(NamedTuple):
    lines: Sequence[str]
    """A name and remarks, or the members of a set."""
    is_marked: bool = False
    is_value: bool = False
    """A literal, which gets corners."""
    is_optional: bool = False
    heading: str = ""


class Arrow(NamedTuple):
    source: int
    target: int
    """Places in the list of boxes."""
    label: str
    has_head: bool = True
    is_optional: bool = False


@dataclass(frozen=True)
class Picture:
    caption: str
    boxes: Sequence[Box]
    arrows: Sequence[Arrow]
    layout: str = "dot"
    """The name of a Graphviz layout."""
    runs_across: bool = False
    """For the `dot` layout: from left to right, not downwards."""
    remarks: Sequence[str] = ()
    """Lines below the caption."""


def to_dot(picture: Picture) -> str:
    """Text of the data occurs only in labels, escaped: never in names or as markup."""
    caption = _label([picture.caption, *picture.remarks, " "], 70)
    # Only the `dot` layout makes room for an arrow's label by itself.
    longest = min(max((len(arrow.label) for arrow in picture.arrows), default=0), _LINE_WIDTH)
    gap = 0.5 + _INCHES_PER_CHARACTER * longest
    lines = [
        "digraph {",
        f"  layout={picture.layout}; rankdir={'LR' if picture.runs_across else 'TB'}",
        f'  overlap=scale; sep="+14"; mindist={gap:.1f}; nodesep=0.3; ranksep=0.35; pad=0.2',
        f"  fontname=Helvetica; fontsize=13; labelloc=t; label={caption}",
        '  node [shape=box, style="rounded,filled", color="#5b6b7b", fillcolor="#eef2f6",',
        '        fontname=Helvetica, fontsize=11, margin="0.12,0.06", width=0.5, height=0.35]',
        '  edge [color="#5b6b7b", fontname=Helvetica, fontsize=10, arrowsize=0.7,',
        f"        len={gap + 0.5:.1f}]",
    ]
    for number, box in enumerate(picture.boxes):
        look = ', fillcolor="#ffe3a3", penwidth=2' if box.is_marked else ""
        if box.is_value or box.is_optional:
            styles = ["rounded"] * (not box.is_value) + ["filled"] + ["dashed"] * box.is_optional
            look += f', style="{",".join(styles)}"'
        label = _headed_label(box.heading, box.lines) if box.heading else _label(box.lines)
        lines.append(f"  n{number} [label={label}{look}]")
    for source, target, text, has_head, is_optional in picture.arrows:
        looks = [f"label={_label([f' {text} '])}"] if text else []
        looks += ["dir=none"] * (not has_head) + ["style=dashed"] * is_optional
        lines.append(f"  n{source} -> n{target}" + (f" [{', '.join(looks)}]" if looks else ""))
    return "\n".join([*lines, "}\n"])


def _label(texts: Sequence[str], width: int = _LINE_WIDTH) -> str:
    lines = (line for text in texts for line in _wrapped(printable(text), width))
    # Graphviz gives a meaning to backslashes and, even in a plain label, to entities.
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in lines) + '"'


def _headed_label(heading: str, texts: Sequence[str]) -> str:
    """A bold heading over a rule, then a row for each text."""
    rows = "".join(f'<tr><td align="left" balign="left">{_markup(t)}</td></tr>' for t in texts)
    return (
        '<<table border="0" cellspacing="0" cellpadding="2">'
        f"<tr><td><b>{_markup(heading)}</b></td></tr><hr/>{rows}</table>>"
    )


def _markup(text: str) -> str:
    # An empty element is a syntax error to Graphviz.
    lines = _wrapped(printable(text), _LINE_WIDTH) if text.strip() else [" "]
    return "<br/>    ".join(html.escape(line).replace("\\", "\\\\") for line in lines)


def _wrapped(text: str, width: int) -> list[str]:
    if len(text) <= width + width // 2:
        return [text]
    lines = textwrap.wrap(text[: 2 * width * _MOST_LINES], width)
    return lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 1], "…"]
