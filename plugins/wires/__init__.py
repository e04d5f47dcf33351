"""The theory of long wires, and `clockwright wire`. The names in `__init__.pyi` are public; its modules are not.

Units are µm, Ω, fF, ps, V, fJ, µW and MHz. Bad values raise InputError.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
