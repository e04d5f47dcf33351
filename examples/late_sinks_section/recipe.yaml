version: 1
extends: tiny
plugins: [plugin.py]
options:
  report: {sections: [summary, late_sinks, layout]}
