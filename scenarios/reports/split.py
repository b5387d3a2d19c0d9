"""Stacked bars of where a transaction's time went."""

from collections.abc import Mapping, Sequence
from typing import Any, Final

PARTS: Final = {
    "air_us": ("on the air", "#0072B2"),
    "computing_us": ("computing", "#E69F00"),
    "recharging_us": ("recharging", "#CDB8E8"),
    "waiting_us": ("waiting", "#9AA5B4"),
}


def split_figure(
    title: str, labels: Sequence[str], parts: Sequence[Mapping[str, float]], shares: bool = False
) -> tuple[dict[str, Any], int]:
    """The figure and its height. The labels have been through `plot_text`."""
    rows = list(range(len(labels)))
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": rows,
            "x": [each.get(part, 0) / 1000 for each in parts],
            "marker": {"color": colour},
            "hovertemplate": "%{x:,.1f} %" if shares else "%{x:,.3f} ms",
        }
        for part, (name, colour) in PARTS.items()
    ]
    layout = {
        "title": {"text": title},
        "barmode": "stack",
        "barnorm": "percent" if shares else "",
        "legend": {"traceorder": "normal"},
        "xaxis": {"title": {"text": "Share of the time, %" if shares else "Time, ms"}},
        "yaxis": {
            "tickvals": rows,
            "ticktext": list(labels),
            "ticklabelstandoff": 6,
            "autorange": "reversed",
            "zeroline": False,
        },
    }
    return {"data": data, "layout": layout}, max(130 + 28 * len(rows), 210)
