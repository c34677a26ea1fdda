"""Turning raw keys into `Settings`, with every fault reported in one message."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import ValidationError

from mineopt.mine.settings import Section, Settings
from mineopt.runtime.errors import InputError, hint, listing, nearest
from mineopt.runtime.names import respelt
from mineopt.runtime.versions import refuse_newer

Keys = TypeVar("Keys", bound=Section)

BLANK = "FILL IN"
"""What a starter study has where only the user knows the value."""


class Question(str):
    """A `BLANK`, with what the user is to be asked."""

    ask: str

    def __new__(cls, ask: str) -> "Question":
        blank = super().__new__(cls, BLANK)
        blank.ask = ask
        return blank


_PLAIN = {
    "missing": "this key is required",
    "model_type": "must be a table of keys",
    "dict_type": "must be a table of keys",
}


def validate_settings(keys: Mapping[str, Any], origin: str) -> Settings:
    """Check a study's keys. `origin` names their source in messages."""
    keys = tidied(keys)
    refuse_newer(keys.get("format_version"), origin)
    if blanks := list(_blanks(keys, "")):
        raise InputError(
            f'{origin}: still to be filled in, in place of "{BLANK}": {listing(blanks, 30)}'
        )
    try:
        settings = Settings.model_validate(keys)
    except ValidationError as error:
        faults = _describe(error)
    else:
        faults = settings.contradictions()
    if len(faults) == 1:
        raise InputError(f"{origin}: {faults[0]}")
    if faults:
        raise InputError("\n  ".join([f"{origin}: {len(faults)} keys are wrong:", *faults]))
    return settings


def tidied(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Respell the keys, the fixed words and the names of elements as they should be spelt."""
    keys = dict(_tidied(keys, Settings))
    elements, places = keys.get("elements"), keys.get("destinations")
    if isinstance(elements, dict) and isinstance(places, dict):
        for place in (each for each in places.values() if isinstance(each, dict)):
            for key in ("recovery", "grades"):
                if isinstance(place.get(key), dict):
                    place[key] = _renamed(place[key], list(map(str, elements)))
            pile, product = place.get("stockpile") or place.get("storage"), place.get("product")
            if isinstance(product, dict) and isinstance(product.get("element"), str):
                product["element"] = respelt(product["element"], list(map(str, elements)))
            if isinstance(pile, dict) and isinstance(grades := pile.get("initial_grades"), dict):
                pile["initial_grades"] = _renamed(grades, list(map(str, elements)))
    if isinstance(name := keys.get("formulation"), str):
        keys["formulation"] = name.strip()
    return keys


def _tidied(value: Any, kind: Any) -> Any:
    if get_origin(kind) is dict and isinstance(value, Mapping):
        return {name: _tidied(each, get_args(kind)[1]) for name, each in value.items()}
    for option in (kind, *get_args(kind)):
        if _is_section(option) and isinstance(value, Mapping):
            fields = _fields(option)
            return {
                name: _tidied(each, fields[name].annotation) if name in fields else each
                for name, each in _renamed(value, list(fields)).items()
            }
        if get_origin(option) is Literal and isinstance(value, str):
            return respelt(value.replace("center", "centre"), get_args(option))
    return value


def _renamed(table: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """Respell a table's keys. Two that would become one stay as they are, and are reported."""
    renamed = {respelt(str(name), names): each for name, each in table.items()}
    return renamed if len(renamed) == len(table) else dict(table)


def _blanks(value: Any, key: str) -> Iterator[str]:
    if isinstance(value, Mapping):
        for name, each in value.items():
            yield from _blanks(each, f"{key}.{name}".removeprefix("."))
    elif isinstance(value, str) and value == BLANK:
        yield key


def validate_options(kind: type[Keys], options: Mapping[str, Any], owner: str) -> Keys:
    """Check a method's options."""
    for name in options:
        if name not in kind.model_fields:
            raise InputError(f"{owner} has no option '{name}'; {hint(name, kind.model_fields)}")
    try:
        return kind.model_validate(dict(options))
    except ValidationError as error:
        raise InputError(f"{owner}: {'; '.join(_describe(error))}") from None


def _describe(error: ValidationError) -> list[str]:
    faults: dict[tuple[int | str, ...], str] = {}
    misspelt = set()
    for fault in error.errors():
        path = fault["loc"]
        if fault["type"] == "extra_forbidden":
            valid = _keys_at(path[:-1])
            faults[path] = f"unknown key; {hint(str(path[-1]), valid)}"
            misspelt.add((*path[:-1], nearest(str(path[-1]), valid)))
        else:
            cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
            faults[path] = _PLAIN.get(fault["type"], cause.replace(" after validation", ""))
    return [
        f"{'.'.join(part for part in path if isinstance(part, str))}: {cause}".removeprefix(": ")
        for path, cause in faults.items()
        if not (path in misspelt and cause == _PLAIN["missing"])
    ]


def _keys_at(path: Sequence[int | str]) -> list[str]:
    """Return the keys that the table at `path` may hold."""
    table: Any = Settings
    for part in path:
        if get_origin(table) is dict:
            table = get_args(table)[1]
            continue
        table = _fields(table)[part].annotation
        if get_origin(table) is not dict:
            table = next(t for t in (table, *get_args(table)) if _is_section(t))
    return list(_fields(table))


def _fields(section: Any) -> dict[Any, Any]:
    """Return a table's fields by their names in a study file."""
    return {field.alias or name: field for name, field in section.model_fields.items()}


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Section)
