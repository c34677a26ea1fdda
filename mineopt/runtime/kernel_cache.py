"""Where compiled kernels are kept, so that an edited one is never served stale.

Numba notices a change in a kernel's own file alone. A kernel also inlines steps, constants and
named tuples from other files, so its folder is named after every source file that it can reach.
"""

import hashlib
import os
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
IMPORT = re.compile(r"from mineopt\.([\w.]+) import (\([^)]*\)|.*)")


@cache
def cache_folder(file: Path) -> Path:
    """Return the folder for the kernels of a source file."""
    key = hashlib.sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    for source in sorted(sources_of(file)):
        key.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or PACKAGE / "__pycache__"
    return Path(root, f"{file.stem}-{key.hexdigest()[:16]}")


@cache
def sources_of(file: Path) -> frozenset[Path]:
    """Return a source file and all those of the package that it imports, directly or not."""
    found = {file}
    for module, names in IMPORT.findall(file.read_text("utf-8")):
        parts = module.split(".")
        for root in (PACKAGE, PACKAGE.parent):  # the second for a checkout without symbolic links
            path = root.joinpath(*parts)
            inner = (path / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names)))
            if files := [each for each in (path.with_suffix(".py"), *inner) if each.is_file()]:
                found.update(*map(sources_of, files))
                break
    return frozenset(found)
