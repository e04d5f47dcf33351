extends: macros
plugins: [plugin.py]
weights: {area: 1}
