"""The report's section that shows the layout."""

import json
from pathlib import Path

from clockwright.flow import Context
from clockwright.flow.db import Design

from .palette import COLOURS, arrival_colours
from .scene import make_scene

SCENE_TAG = '<script type="application/json" id="scene">'
_LEGEND = {
    "trunk": "trunk wire",
    "leaf": "leaf wire",
    "spaced": "extra spacing",
    "shielded": "shields",
    "buffer": "buffer",
    "root": "source or gate",
    "macro": "macro",
    "blockage": "blockage",
}
_FRAME = """<div class="controls">
<label>Clock <select id="clock"></select></label> <label>Corner <select id="corner"></select></label>
<label><input type="checkbox" id="leaves" checked> Leaf wires</label>
<input id="find" type="search" placeholder="Find a sink" aria-label="Find a sink">
<button id="earliest">Earliest</button> <button id="latest">Latest</button> <button id="fit">Fit</button>
</div>
<div class="viewer"><canvas id="layout" tabindex="0" role="img" aria-label="The clock tree"></canvas>
<div id="path" aria-live="polite">Drag to pan and scroll to zoom, or use the arrow keys, + and -.
Click a sink to see its path.</div></div>
<p class="legend">Arrival <span id="low"></span><span id="ramp"></span><span id="high"></span> {legend}</p>
<noscript>The layout needs JavaScript. <code>clockwright plot</code> draws it as an image.</noscript>
"""


def picture(design: Design, context: Context) -> str:
    if not design.trees:
        return ""
    legend = " ".join(
        f'<span><i style="background:{COLOURS[key]}"></i>{text}</span>' for key, text in _LEGEND.items()
    )
    palette = json.dumps({**COLOURS, "ramp": arrival_colours(32)})
    code = "\n".join(Path(__file__).with_name(name).read_text("utf-8") for name in ("model.js", "viewer.js"))
    return (
        _FRAME.format(legend=legend)
        + f"{SCENE_TAG}{make_scene(design, context).to_json()}</script>\n"
        + f'<script type="module">\nconst palette = {palette};\n{code}</script>'
    )
