"""What a result records of the data, the solver and the rules that it came from."""

import hashlib
import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mineopt.backends import Backend
from mineopt.mine.mine import Mine


def provenance(checksum: str, backend: Backend | None, rules: Sequence[Any] = ()) -> dict[str, Any]:
    """Return the `provenance` of a result's settings."""
    sources = [_source_of(each) for each in rules]
    return {"checksum": checksum, "solver_version": backend and backend.version, "rules": sources}


def _source_of(rules: Any) -> str | None:
    try:
        return getattr(rules, "text", None) or inspect.getsource(rules)
    except (OSError, TypeError):  # as for a function that was typed at a prompt
        return None


def checksum_of(mine: Mine) -> str:
    """Return a checksum of everything in a mine that a run depends on."""
    limits = (part for limit in (*mine.attribute_limits, *mine.resources) for part in limit)
    blocks = (variable.values for variable in mine.blocks.variables.values())
    tables = *mine.general, *mine.price_paths.values(), *mine.past_levels.values()
    keys = mine.settings.model_dump_json()
    return checksum(*mine.precedence.predecessors, *blocks, *limits, keys, *tables)


def checksum(*parts: Any) -> str:
    """Return the SHA-256 checksum of some arrays and plain values."""
    digest = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        digest.update(repr(part.shape if is_array else part).encode())
        if is_array:
            flat = part.ravel()
            digest.update((pd.util.hash_array(flat) if part.dtype.kind == "O" else flat).tobytes())
    return digest.hexdigest()
