"""The line of Gaioni (2024), as an example of `clockwright.plugins.wires`."""
