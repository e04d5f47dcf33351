version: 1
extends: tiny
plugins: [plugin.py]
delay_model: derated
