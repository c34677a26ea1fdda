"""The versions of the file formats. A file that states none has version 1."""

from numbers import Real

from mineopt.runtime.errors import InputError

FORMAT_VERSION = 1
"""The version of study files, and of a comparison's record."""
RESULT_VERSION = 2
"""The version of `result.nc`."""


def refuse_newer(version: object, origin: object, newest: int = FORMAT_VERSION) -> None:
    if isinstance(version, Real) and float(version) > newest:
        raise InputError(
            f"{origin}: has format version {version}, and this mineopt reads up to "
            f"{newest}; upgrade mineopt"
        )
