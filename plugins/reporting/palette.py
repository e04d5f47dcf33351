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
}


def arrival_colours(count: int) -> list[str]:
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    return [to_hex(colormaps[ARRIVAL_MAP](k / (count - 1))) for k in range(count)]
