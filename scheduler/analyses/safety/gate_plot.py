"""A drawing of a condition's top gates, from left to right so that names have room."""

import pandas as pd
from matplotlib.axes import Axes

from ...presentation.plot_style import BLUE, GREY, INK, NothingToPlot, short
from ...presentation.run_view import RunView
from .sentences import rows_of

_SMALL, _LARGE = 6.5, 9.0  # points
_WIDTH = 550  # of the drawing, in letters times their size


def gates(axes: Axes, view: RunView, name: str, condition: str | None = None) -> None:
    """Draw the top gates of a model's first condition, or of the one that is named."""
    rows = rows_of(view.tables, "gates", name)
    if rows.empty:
        raise NothingToPlot("this run has no gates for it")
    nodes = {
        row["node"]: row
        for row in rows[rows.condition == (condition or rows.condition.iloc[0])].to_dict("records")
    }
    inputs = {node: [each for each in nodes if each > 1 and nodes[each]["parent"] == node] for node in nodes}
    levels = {1: 0}
    for node, item in inputs.items():
        levels |= dict.fromkeys(item, levels[node] + 1)
    columns = max(levels.values()) + 1
    longest = max(len(row["name"]) if pd.notna(row["name"]) else 0 for row in nodes.values())
    size = _LARGE if len(nodes) <= 14 and (longest + 3) * columns * _LARGE <= _WIDTH else _SMALL
    letters, lines = max(int(_WIDTH / size) // columns - 3, 8), 0

    def label(level: int, height: float, text: str, *, is_gate: bool) -> None:
        box = {
            "boxstyle": "square,pad=0.25" if is_gate else "round,pad=0.25,rounding_size=0.7",
            "linewidth": 0.7,
        }
        colours = {"facecolor": "#e6f1f7" if is_gate else "white", "edgecolor": BLUE if is_gate else GREY}
        axes.text(level, height, text, va="center", fontsize=size, color=INK, bbox=box | colours)

    def draw(node: int) -> float:
        """Give the height at which it is drawn."""
        nonlocal lines
        row, level = nodes[node], levels[node]
        heights = [draw(each) for each in inputs[node]]
        if not heights or len(heights) < row["inputs"]:
            lines += 1
            if heights:
                heights.append(lines)
                axes.text(
                    level + 1,
                    lines,
                    f"{row['inputs'] - len(inputs[node]):,} more",
                    va="center",
                    fontsize=size,
                )
        height = (heights[0] + heights[-1]) / 2 if heights else lines
        for end in heights:
            axes.plot(
                [level, level + 0.92, level + 0.92, level + 1],
                [height, height, end, end],
                color=GREY,
                linewidth=0.7,
            )
        item = "" if pd.isna(row["name"]) else row["name"]
        if pd.isna(row["operator"]):
            label(
                level, height, short(item, 2 * letters if level < columns - 1 else letters + 3), is_gate=False
            )
        elif len(heights) > 1:
            label(level, height, f"{short(item, letters)}\n{row['operator'].upper()}".strip(), is_gate=True)
        else:
            folded = f"{row['operator'].upper()}{' …' if row['inputs'] and not heights else ''}"
            label(level, height, f"{short(item, max(letters - 4, 8))} {folded}".strip(), is_gate=True)
        return height

    draw(1)
    margin = max(10 - lines, 0) / 2 + 0.7
    axes.set(xlim=(-0.03, columns), ylim=(lines + margin, 1 - margin), xticks=[], yticks=[])
    axes.set_axis_off()
