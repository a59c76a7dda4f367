"""Bayesian QTL mapping with PyMC. `__init__.pyi` lists the public names, which load on first use."""

import lazy_loader

__version__ = "0.1.0"

# Importing PyMC takes seconds, which `qtlppl --help` and reading a file should not pay.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
