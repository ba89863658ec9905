"""Where compiled kernels are kept. Finding that does not need numba, which is slow to import."""

import hashlib
import os
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


@cache
def cache_folder(package: Path) -> Path:
    """Return the folder for a package's compiled kernels.

    Its name holds a hash of the package's source, because numba misses edits to a callee in another file.
    """
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in sorted(package.glob("*.py"))))
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("tuitomo"))
    return root / f"{package.name}-{digest.hexdigest()[:12]}"
