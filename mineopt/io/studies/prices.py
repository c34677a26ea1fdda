"""Price decks: tables with a row for each period or year, and a column for each scenario."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from mineopt.io.studies.assembly import Parts, repeated
from mineopt.io.tables.codes import code_among_rates, has_no_codes
from mineopt.io.tables.roles import SPELT_OUT, SYMBOLS
from mineopt.io.tables.sheet import Sheet
from mineopt.io.tables.side_tables import read_side_table
from mineopt.mine.horizon import calendar
from mineopt.mine.money import stated_money
from mineopt.mine.settings import Settings
from mineopt.mine.units import GRAMS, OTHER, UNCLEAR, words
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError, listing
from mineopt.runtime.names import bare, fold

NO_PRICE = (
    r"periods?|years?|yr|fy|a[nñ]o|dates?|months?|quarters?|id|index|unnamed|fx|exchange|rates?|"
    r"inflation|cpi|escalation|factor|discount|costs?|opex|capex|tax|royalty|charges?|tc|rc|"
    r"tonnes|tonnage|grade|recovery|payable|std|sd|stdev|volatility|remarks?|notes?|comments?|source"
)
"""A word that makes a column something other than a price."""
SUMMARY = "mean|average|avg|median|min|max"
"""A word for a column that sums up numbered paths, and is no further one."""
UNLIKE = 10
"""Columns whose levels differ by this factor are not scenarios of one price."""


def read_price_paths(path: Path, element: str, settings: Settings, past: int = 0) -> Floats:
    """Return periods x paths, for each `per` of metal. Without `periods`, each path's mean.

    After replanning, the file may still have the rows of the periods that are `past`.
    """
    sheet, periods = read_side_table(path, settings.blocks), settings.periods
    key = f"elements.{element}.price"
    by_year = not sheet.has("period") and sheet.has("year")
    if not (sheet.has("period") or (by_year and settings.finance.start_year is not None)):
        raise InputError(
            f"{sheet.name}: {key} needs a column 'period', and a column for each scenario"
            + "; a column 'year' will do with finance.start_year" * by_year
        )
    weights = _years(sheet, key, settings) if by_year else _periods(sheet, key, periods, past)
    names = settings.elements[element].price_columns or _price_columns(sheet, element, settings)
    prices = weights @ np.column_stack([_prices(sheet, name, element, settings) for name in names])
    return prices[-periods:] if periods else prices.mean(axis=0, keepdims=True)


def _periods(sheet: Sheet, key: str, periods: int | None, past: int) -> Floats:
    """Return each row's weight in each period, for a deck with a row for each period."""
    period = sheet.numbers("period", key)
    if periods is not None and len(period) not in (periods, past + periods):
        raise InputError(f"{sheet.name}: has {len(period)} rows, but 'periods' is {periods}")
    order = np.argsort(period, kind="stable")
    if (wrong := period[order] != np.arange(1, len(period) + 1)).any():
        raise InputError(
            f"{sheet.at(int(order[wrong.argmax()]))}: the periods must run from 1 to "
            f"{len(period)}, each once"
        )
    return np.eye(len(order))[order]


def _years(sheet: Sheet, key: str, settings: Settings) -> Floats:
    """Return each row's weight in each period: the share of the period that lies in its year."""
    year = sheet.numbers("year", key)
    if (wrong := (year % 1 != 0) | pd.Index(year).duplicated()).any():
        raise InputError(f"{sheet.at(int(wrong.argmax()))}: the years must be whole, each once")
    edges = calendar(settings)
    needed = np.arange(np.floor(edges[0]), np.ceil(edges[-1]))
    if len(absent := np.setdiff1d(needed, year)):
        raise InputError(f"{sheet.name}: {key} needs a row for the year {absent[0]:.0f}")
    overlap = np.diff(np.clip(edges[:, None], year, year + 1), axis=0)
    weights: Floats = overlap / overlap.sum(axis=1, keepdims=True)
    return weights


def _price_columns(sheet: Sheet, element: str, settings: Settings) -> list[str]:
    """Return the columns that hold this element's price, or refuse where names cannot tell."""
    key = f"elements.{element}.price"
    figures = [name for name in sheet.names if name and _holds_prices(sheet, name, key)]
    metals = {name: _metals_in(name, element, settings) for name in figures}
    symbol = fold(SPELT_OUT.get(fold(element), element))
    names = [n for n in figures if symbol in metals[n]] or [n for n in figures if not metals[n]]
    if not names:
        raise InputError(
            f"{sheet.name}: has no column of prices for {element}; name it in {key}_columns"
        )
    stems = {name: re.sub(r"\d+", "#", fold(name)) for name in names}
    numbered = [name for name in names if [*stems.values()].count(stems[name]) > 1]
    names = [
        n for n in names if not (numbered and any(re.fullmatch(SUMMARY, p) for p in _words_in(n)))
    ]
    if len({stems[name] for name in names}) > 1 and not _are_alike(sheet, names, numbered, key):
        raise InputError(
            f"{sheet.name}: the columns {listing(map(repr, names))} do not all look like scenarios "
            f"of one price; list those that are in {key}_columns"
        )
    return names


def _words_in(name: str) -> list[str]:
    """Return the words of a heading before its unit, without the numbers that they end in."""
    stem = re.sub(r"[(\[/].*|[ _]per[ _].*", "", name)
    return [part.rstrip("0123456789") or part for part in words(stem).casefold().split("_")]


def _metals_in(name: str, element: str, settings: Settings) -> set[str]:
    """Return the folded symbols of the elements that a heading names."""
    # One letter, as in p1 or S_2, numbers the paths far more often than it names an element.
    known = [each for each in (*SYMBOLS.split(), *settings.elements) if len(each) > 1]
    symbols = {fold(each): fold(each) for each in (*known, element)}
    symbols |= {word: fold(symbol) for word, symbol in SPELT_OUT.items()}
    parts = (*_words_in(name), *words(name).casefold().split("_"), bare(name))
    return {symbols[part] for part in parts if part in symbols}


def _holds_prices(sheet: Sheet, name: str, key: str) -> bool:
    """Tell prices, of which one may be missing or mistyped, from years, rates and remarks."""
    parts = _words_in(name)
    if "price" not in parts and any(re.fullmatch(NO_PRICE, part) for part in parts):
        return False
    numbers = sheet.parsed(name, key)
    if 2 * np.isnan(numbers).sum() > len(numbers) and "price" not in fold(name):
        return False
    steps = np.diff(np.sort(numbers))
    years = len(steps) and (steps == 1).all() and 1990 <= numbers.min() <= 2100
    return not years or "price" in fold(name) or len(sheet.names) == 2


def _are_alike(sheet: Sheet, names: list[str], numbered: list[str], key: str) -> bool:
    """Tell whether columns of different names, such as low, base and high, are one price's."""
    levels = [np.abs(np.nan_to_num(sheet.parsed(name, key))).max() for name in names]
    kinds = {"price" in fold(name) for name in names}
    return not numbered and len(kinds) == 1 and max(levels) <= UNLIKE * min(levels)


def _prices(sheet: Sheet, name: str, element: str, settings: Settings) -> Floats:
    key, per = f"elements.{element}.price", str(settings.elements[element].per)
    prices, missing = sheet.numbers(name, key), settings.blocks.missing
    absent = np.isnan(sheet.numbers(name, key, missing=missing))
    if not has_no_codes(settings.blocks) and (code := code_among_rates(prices)) is not None:
        absent |= prices == code
    if absent.any():
        raise InputError(
            f"{sheet.at(int(absent.argmax()))}: column '{name}' holds {prices[absent.argmax()]:g}, "
            f"which is a no-data code; {key} needs a price for every period"
        )
    scale, unit = stated_money(*sheet.heading(name))
    if unit == OTHER or (unit == UNCLEAR and per not in ("t", "st")):
        raise InputError(
            f"{sheet.name}: column '{name}' is not plainly a price for one of {listing(GRAMS)}, "
            f'and elements.{element}.per is "{per}"; convert it'
        )
    return prices * (scale * GRAMS[per] / GRAMS.get(unit or per, GRAMS[per]))


def with_price_paths(parts: Parts, paths: Mapping[str, Floats], origin: str) -> Parts:
    """Match the scenarios to the price paths. A deposit of one scenario is repeated for each."""
    simulated = parts.blocks.sizes["scenario"]
    widest = max([1, *(each.shape[1] for each in paths.values())])
    count = widest if simulated == 1 else simulated
    for element, each in paths.items():
        if each.shape[1] not in (1, count):
            raise InputError(
                f"{origin}: elements.{element}.price: has {each.shape[1]} paths, but the study has "
                f"{count} scenarios"
            )
    return repeated(parts, count)
