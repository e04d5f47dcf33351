version: 1
extends: tiny
plugins: [plugin.py]
insert:
  - {use: wide_source, after: shielding, options: {width: 3}}
