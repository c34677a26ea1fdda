"""The version of the formats of study files and saved results. Absent, it is 1."""

from numbers import Real

from mineopt.runtime.errors import InputError

FORMAT_VERSION = 1


def refuse_newer(version: object, origin: object) -> None:
    if isinstance(version, Real) and float(version) > FORMAT_VERSION:
        raise InputError(
            f"{origin}: has format version {version}, and this mineopt reads up to "
            f"{FORMAT_VERSION}; upgrade mineopt"
        )
