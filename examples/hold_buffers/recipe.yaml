extends: tiny
plugins: [plugin.py]
insert:
  - {use: hold_buffers, before: write}
