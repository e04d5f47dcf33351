"""The core. Each public package lists its names in its `__init__.pyi`, and imports them on first use."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
