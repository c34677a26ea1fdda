"""The keys that a MineLib mine can be given: `split_blocks`, and its geometry in cells."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mineopt.io.studies.overrides import override
from mineopt.mine.mine import Mine
from mineopt.mine.settings.blocks import Phases
from mineopt.mine.settings.economics import Mining
from mineopt.mine.settings.fields import Section
from mineopt.mine.settings.limits import GEOMETRY
from mineopt.mine.settings.study import Settings
from mineopt.mine.settings.validation import validate_options
from mineopt.runtime.errors import InputError


class _Keys(Section):
    mining: Mining = Mining()
    phases: Phases = Phases()
    split_blocks: bool = False


def minelib_keys(settings: Settings) -> dict[str, Any]:
    """Return the keys that a MineLib mine has been given, as nested tables."""
    given = settings.model_dump(include=set(_Keys.model_fields), exclude_unset=True)
    return {name: keys for name, keys in given.items() if keys != {}}


def with_minelib_keys(mine: Mine, overrides: Mapping[str, Any]) -> Mine:
    keys = minelib_keys(mine.settings)
    known = ["split_blocks", *GEOMETRY, *(f"phases.{key}" for key in Phases.model_fields)]
    for key, value in overrides.items():
        if key not in known:
            raise InputError(
                f"{mine.origin}: {key}: only a study's keys can be overridden; a MineLib file "
                f"takes {', '.join(known)}"
            )
        override(keys, key, value, Path(mine.origin))
    return mine.with_settings(**dict(validate_options(_Keys, keys, mine.origin)))
