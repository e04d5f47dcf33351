"""The theory of long wires, and `clockwright wire`."""
