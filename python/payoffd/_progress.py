"""The progress of long work."""

import sys
from typing import NoReturn

from tqdm import tqdm

# Work that takes less shows no bar, unless one is asked for.
DELAY_SECONDS = 1


def bar(shown: bool | None, total: int | None, unit: str) -> "tqdm[NoReturn]":
    """A bar on standard error. With None, it is shown to someone who is waiting at a terminal or a notebook."""
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if shown is None:
        return tqdm(total=total, unit=f" {unit}", disable=not is_watched, delay=DELAY_SECONDS, leave=False)
    return tqdm(total=total, unit=f" {unit}", disable=not shown)
