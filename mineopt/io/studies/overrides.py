"""Study keys given outside the file, as `key.path=value`."""

import tomllib
from pathlib import Path
from typing import Any

from mineopt.runtime.errors import InputError


def parse_override(assignment: str, flag: str = "--set") -> tuple[str, Any]:
    """Split `key.path=value`. The value is read as TOML, or else taken as text."""
    key, text = _split(assignment, flag, "key=value")
    return key, _value(text, otherwise=text.strip())


def parse_sweep(assignment: str) -> tuple[str, list[Any]]:
    """Split `key.path=a,b,c` into the key and its list of values."""
    key, text = _split(assignment, "--sweep", "key=value,value")
    words = [word.strip() for word in text.split(",") if word.strip()]
    return key, _value(f"[{text}]", otherwise=words)


def override(keys: dict[str, Any], key: str, value: Any, path: Path) -> None:
    """Set a dotted key among the nested `keys` of the study at `path`."""
    try:
        nest: Any = tomllib.loads(f"{key} = 0")  # so that quoted parts work as they do in the file
    except tomllib.TOMLDecodeError:
        parts = key.split(".")
    else:
        parts = []
        while isinstance(nest, dict) and nest:
            part, nest = next(iter(nest.items()))
            parts.append(part)
    for depth, part in enumerate(parts[:-1], 1):
        keys = keys.setdefault(part, {})
        if not isinstance(keys, dict):
            raise InputError(f"{path}: {key}: '{'.'.join(parts[:depth])}' is not a table of keys")
    keys[parts[-1] if parts else key] = value


def _split(assignment: str, flag: str, form: str) -> tuple[str, str]:
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} {assignment}: expected {form}")
    return key.strip(), text


def _value(text: str, otherwise: Any) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return otherwise
