"""A drawing of the top of a fault tree or of a part of one, from left to right so that names have room."""

import textwrap
from collections.abc import Collection

import pandas as pd
from matplotlib.axes import Axes

from ...presentation.plot_style import BLUE, GREY, INK, RED, labels
from ...presentation.wording import Row, text_of

_INCHES, _LETTERS = 8.2, 112  # the drawing's width
_TEXT_LINE = 0.16  # inches
_SINGLE_POINTS = 6  # that are named


def _is_among(name: str, events: Collection[str]) -> bool:
    """Whether a component or a common cause, or a share of it such as valve[65-95%], is one of the `events`."""
    return bool(name) and any(each == name or each.startswith(f"{name}[") for each in events)


def _texts(nodes: dict[int, Row], inputs: dict[int, list[int]], levels: dict[int, int]) -> dict[int, str]:
    """The text in each node's box. One without drawn inputs may reach to the drawing's edge."""
    columns = max(levels.values()) + 1
    letters = _LETTERS // columns - 4
    names = [text_of(row.get(key)) for row in nodes.values() for key in ("name", "common_cause")]
    label_of, texts = labels(names, 2 * letters - 4), {}
    for node, row in nodes.items():
        room = letters if inputs[node] else (letters + 4) * (columns - levels[node]) - 3
        parts = [label_of[text_of(row["name"])], text_of(row["operator"]).upper()]
        if row["inputs"] and not inputs[node]:
            parts[1] += f" of {row['inputs']:,} …"
        if cause := text_of(row.get("common_cause")):
            parts[1] = f"or common cause {label_of[cause]}"
        on_one_line = " ".join(filter(None, parts))
        is_short = len(on_one_line) <= room and len(inputs[node]) < 2
        texts[node] = (
            on_one_line
            if is_short
            else "\n".join(filter(None, (textwrap.fill(each, room) for each in parts)))
        )
    return texts


def draw_gates(axes: Axes, rows: pd.DataFrame, single_points: list[str]) -> None:
    """Draw rows like those of the table `gates`. `single_points` are the events that alone cause the condition."""
    nodes: dict[int, Row] = {row["node"]: row for row in rows.to_dict("records")}
    inputs = {node: [each for each in nodes if each > 1 and nodes[each]["parent"] == node] for node in nodes}
    levels = {1: 0}
    for node, below in inputs.items():
        levels |= dict.fromkeys(below, levels[node] + 1)
    texts, lines = _texts(nodes, inputs, levels), 0

    def draw(node: int) -> float:
        """Give the height at which it is drawn."""
        nonlocal lines
        row, level = nodes[node], levels[node]
        heights = [draw(each) for each in inputs[node]]
        if not heights or len(heights) < row["inputs"]:
            lines += 1
            if heights:
                heights.append(lines)
                axes.text(level + 1, lines, f"{row['inputs'] - len(inputs[node]):,} more", va="center")
        height = (heights[0] + heights[-1]) / 2 if heights else lines
        for end in heights:
            axes.plot(
                [level, level + 0.95, level + 0.95, level + 1],
                [height, height, end, end],
                color=GREY,
                linewidth=0.7,
            )
        if pd.notna(row["operator"]):
            box = {"boxstyle": "square,pad=0.25", "facecolor": "#e6f1f7", "edgecolor": BLUE}
        else:
            is_single = any(
                _is_among(text_of(row.get(key)), single_points) for key in ("name", "common_cause")
            )
            box = {"boxstyle": "round,pad=0.25,rounding_size=0.7", "facecolor": "white", "edgecolor": GREY}
            box |= {"facecolor": "#fdf1e8", "edgecolor": RED} if is_single else {}
        axes.text(level, height, texts[node], va="center", color=INK, bbox=box | {"linewidth": 0.7})
        return height

    draw(1)
    tallest = max(text.count("\n") + 1 for text in texts.values())
    axes.figure.figure.set_size_inches(_INCHES, 0.9 + (lines + 0.2) * (_TEXT_LINE * tallest + 0.1))
    axes.set(xlim=(-0.03, max(levels.values()) + 1), ylim=(lines + 0.6, 0.4), xticks=[], yticks=[])
    axes.set_axis_off()
    if single_points:
        shown = ", ".join(labels(single_points[:_SINGLE_POINTS]).values())
        more = f" and {len(single_points) - _SINGLE_POINTS:,} more" * (len(single_points) > _SINGLE_POINTS)
        note = textwrap.fill(f"Single points of failure: {shown}{more}", _LETTERS)
        axes.text(0, -0.01, note, transform=axes.transAxes, va="top", color=RED)
