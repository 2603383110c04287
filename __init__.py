"""Bayesian econometrics: fit rival models and rank them by marginal likelihood.

The public names are listed in ``__init__.pyi`` and imported on first use.
"""

import lazy_loader as _lazy

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
