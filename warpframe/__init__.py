"""Random warping functions with a prescribed mean and a controlled variance.

The public names are listed in ``__init__.pyi``. Each is imported on first use, so that the
command line starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.4.0"
