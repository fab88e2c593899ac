"""Values a book on a Dask cluster, each of whose workers runs a payoffd of its own."""

import importlib.util

if importlib.util.find_spec("distributed") is None:
    raise ModuleNotFoundError("payoffd.dask needs Dask: install payoffd with its extra `dask`", name="distributed")

from ._run import value

__all__ = ["value"]
