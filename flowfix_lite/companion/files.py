"""Where the book's sources are, and how results are written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
_PACKAGED = PACKAGE / "companion" / "source"
# A wheel carries the sources inside the package. In a checkout they lie beside it.
SOURCE = _PACKAGED if _PACKAGED.is_dir() else PACKAGE.parent


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only once it is complete."""
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
