"""The keys that a MineLib mine can be given: those of its geometry, in cells."""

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


def geometry_settings(settings: Settings) -> dict[str, Any]:
    """Those that it has been given."""
    return {
        name: own
        for name in _Keys.model_fields
        if (own := getattr(settings, name).model_dump(exclude_unset=True))
    }


def with_geometry_keys(mine: Mine, overrides: Mapping[str, Any]) -> Mine:
    keys, known = (
        geometry_settings(mine.settings),
        [*GEOMETRY, *(f"phases.{key}" for key in Phases.model_fields)],
    )
    for key, value in overrides.items():
        if key not in known:
            raise InputError(
                f"{mine.origin}: {key}: only a study's keys can be overridden; a MineLib file "
                f"takes {', '.join(known)}"
            )
        override(keys, key, value, Path(mine.origin))
    return mine.with_settings(**dict(validate_options(_Keys, keys, mine.origin)))
