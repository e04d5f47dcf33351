version: 1
extends: dme
technology: demo
plugins: [plugin.py]
inputs:
  sinks: sinks.json
