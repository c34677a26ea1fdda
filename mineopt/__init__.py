"""Open-pit mine production scheduling under grade uncertainty, with proven gaps."""

from pathlib import Path

import lazy_loader

__version__ = "0.1.0"

# The public names are listed in __init__.pyi. Each is imported on first use, so that
# `mineopt --help` does not wait for pandas, Numba and Pyomo.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# Git for Windows checks a symbolic link out as a plain file. The four linked packages are then
# found where they stand, beside this one.
if Path(__file__).with_name("models").is_file():
    __path__.append(str(Path(__file__).parent.parent))
