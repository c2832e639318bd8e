"""All the functions. Importing this imports the library under them."""

from importlib import import_module

from pggpu.interop.nx.signatures import SERVED

__all__ = ["SERVED"]

_MODULES = "clusters degrees distances links paths patterns spectral structure walks"
for _module in _MODULES.split():
    import_module(f"{__package__}.{_module}")
