"""The colours that the viewer, the charts and the plots share."""

ARRIVAL_MAP = "viridis"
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


def arrival_colours(count: int) -> list[str]:
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    return [to_hex(colormaps[ARRIVAL_MAP](k / (count - 1))) for k in range(count)]
