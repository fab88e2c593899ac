"""The client of payoffd, a Monte Carlo pricing service, and a private server to use it with."""

import importlib
from typing import TYPE_CHECKING

from ._client import Client
from ._local import local
from ._problems import PayoffdError, PayoffdWarning
from ._replies import Price, Reply, Total, Valuation

__all__ = ["Client", "PayoffdError", "PayoffdWarning", "Price", "Reply", "Total", "Valuation", "local"]

if TYPE_CHECKING:
    from . import dask as dask
else:

    def __getattr__(name: str) -> object:
        """Dask is optional, and slow to import, so `payoffd.dask` waits for its first use."""
        if name == "dask":
            return importlib.import_module(".dask", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
