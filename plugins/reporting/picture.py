"""The report's section that shows the layout, the schematic and a pin's path."""

import json
from pathlib import Path

from clockwright.flow import Context
from clockwright.flow.db import Design

from .palette import COLOURS, LAYER_COLOURS, arrival_colours
from .scene import make_scene

SCENE_TAG = '<script type="application/json" id="scene">'
# They become one module, in this order.
_SCRIPTS = ("model.js", "surface.js", "layout.js", "schematic.js", "panel.js", "controls.js")
_BUTTONS = """<button aria-label="Zoom in">+</button><button aria-label="Zoom out">−</button>"""
# The address holds the choices, so the browser must not fill in its own after Back.
_FRAME = f"""<form id="controls" class="controls" autocomplete="off">
<label>Clock <select id="clock"></select></label> <label>Corner <select id="corner"></select></label>
<label>Edge <select id="edge"></select></label>
<input id="find" type="search" placeholder="Find a sink or buffer" aria-label="Find a sink or buffer">
<span><button id="earliest" type="button">Earliest</button> <button id="latest" type="button">Latest</button></span>
</form>
<div class="viewer"><div>
<div class="pane"><header><strong>Layout</strong>{_BUTTONS}<button id="fit">Fit</button></header>
<canvas id="layout" tabindex="0" role="img" aria-label="The clock tree on the die"></canvas></div>
<p class="legend" id="legend">
<span>Arrival <span id="low"></span><span id="ramp"></span><span id="high"></span></span></p>
<div class="pane"><header><strong>Schematic, with arrival time down the page</strong>{_BUTTONS}
<button id="fit-schematic">Fit</button></header>
<canvas id="schematic" tabindex="0" role="img" aria-label="The clock tree by arrival time"></canvas></div>
<p class="legend" id="schematic-legend"></p>
</div><div id="path" aria-live="polite"></div></div>
<noscript>The layout needs JavaScript. <code>clockwright plot</code> draws it as an image.</noscript>
"""


def _text(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def picture(design: Design, context: Context) -> str:
    if not design.trees:
        return ""
    palette = json.dumps({**COLOURS, "ramp": arrival_colours(32), "layers": LAYER_COLOURS})
    code = "\n".join(map(_text, _SCRIPTS))
    return (
        f"<style>\n{_text('viewer.css')}</style>\n{_FRAME}"
        + f"{SCENE_TAG}{make_scene(design, context).to_json()}</script>\n"
        + f'<script type="module">\nconst palette = {palette};\n{code}</script>'
    )
