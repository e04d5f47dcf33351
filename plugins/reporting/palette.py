"""The colours that the viewer, the charts and the plots share."""

import numpy as np

# Even steps along viridis, from the earliest arrival to the latest.
ARRIVAL_RAMP = [
    "#440154",
    "#472d7b",
    "#3b528b",
    "#2c728e",
    "#21918c",
    "#28ae80",
    "#5ec962",
    "#addc30",
    "#fde725",
]
COLOURS = {
    "die": "#8892a0",
    "blockage": "#eceef2",
    "macro": "#cdd3dc",
    "leaf": "#b4bfce",
    "trunk": "#2b3440",
    "spaced": "#f8d49a",
    "shielded": "#f0954f",
    "buffer": "#d6281c",
    "root": "#1466d6",
    "chosen": "#e6199e",
    "other": "#00a6c8",
    "cell": "#7c5cc4",
    "wire": "#e0a020",
}
# By level, round and round. Neighbours differ most, and none is near the shields' orange.
LAYER_COLOURS = ["#6b7280", "#2563eb", "#b91c1c", "#15803d", "#7e22ce", "#0e7490", "#854d0e", "#be185d"]
SERIES_COLOURS = ["#2b6cb0", "#e08a1e", "#2f9e57", "#8858c8", "#8a5a44", "#d667b4", "#0e9aa7", "#7b8494"]


def arrival_colours(count: int) -> list[str]:
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in ARRIVAL_RAMP])
    places = np.linspace(0, len(stops) - 1, count)
    channels = [np.interp(places, np.arange(len(stops)), channel) for channel in stops.T]
    return [f"#{row.tobytes().hex()}" for row in np.column_stack(channels).round().astype(np.uint8)]
