"""Units, and the ways in which a column's heading states one."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

METRES = {"m": 1.0, "ft": 0.3048}
TONNES = {"t": 1.0, "kt": 1e3, "Mt": 1e6, "st": 0.90718474}
GRAMS = {"t": 1e6, "kg": 1e3, "lb": 453.59237, "oz": 31.1034768, "g": 1.0, "ct": 0.2}
GRAMS |= {"st": 1e6 * TONNES["st"]}
GRAMS_PER_TONNE = {
    "%": 1e4,
    "g/t": 1.0,
    "ppm": 1.0,
    "ppb": 1e-3,
    "kg/t": GRAMS["kg"],
    "oz/t": GRAMS["oz"],
    "oz/st": GRAMS["oz"] / TONNES["st"],
    "lb/st": GRAMS["lb"] / TONNES["st"],
    "ct/t": GRAMS["ct"],
    "cpht": GRAMS["ct"] / 100,
    "fraction": 1e6,
}
TONNES_PER_M3 = {
    "t/m3": 1.0,
    "kg/m3": 1e-3,
    "lb/ft3": GRAMS["lb"] / 1e6 / METRES["ft"] ** 3,
    "st/ft3": TONNES["st"] / METRES["ft"] ** 3,
}

OTHER = "other"
"""A unit that is stated, and is none of ours."""
UNCLEAR = "unclear"
"""A unit that is stated, and may be two different ones, so that a key must settle it."""

_TON = r"(st|(short_?|us_?)?tons?)"
_PER = "_(per_)?"
_FOOT, _METRE = r"((us_?)?(survey_)?(ft|feet|foot)(_?us)?)", r"(m|met(re|er)s?)"
LENGTH = {"ft": _FOOT, "m": f"{_METRE}|m_?(asl|rl|e|n)", OTHER: "km|cm|mm|yd|yards?|deg.*"}
VOLUME = {
    "ft": f"{_FOOT}_?3|cu(bic)?_?{_FOOT}|cf",
    "m": f"{_METRE}_?3|cu(bic)?_?{_METRE}|bcm",
    OTHER: "yd_?3|cu(bic)?_?y(ar)?ds?|bcy",
}
MASS = {
    "kt": r"k_?t(onnes?)?|kilo_?tonnes?|(x_?)?1?000s?(_?t(onnes?)?)?|t_x?1?000s?|thousand.*",
    "Mt": "m_?tonnes?|mega_?tonnes?|million(s|_tonnes)",
    "st": r"d?st|(short|us)_?tons?",
    UNCLEAR: "mt|k_?tons?",
    OTHER: r"kg|lbs?|kst|long_?tons?|lt",
    "t": r"t|[dw]mt|metric_tons?|tonnes?",
}
DENSITY = {
    "kg/m3": f"kg{_PER}m_?3|kgm3",
    "lb/ft3": f"lbs?{_PER}(ft_?3|cu_?ft|cf)|pcf",
    "st/ft3": f"{_TON}{_PER}(ft_?3|cu_?ft|cf)",
    "t/m3": f"t(onnes?)?{_PER}m_?3|g{_PER}(cc|cm_?3)",
    OTHER: f"(ft_?3|cu_?ft|cf){_PER}({_TON}|t)|kn{_PER}m_?3",
}
GRADE = {
    "oz/st": f"(tr_?|t)?oz{_PER}{_TON}|opt|ozst",
    "oz/t": f"(tr_?|t)?oz{_PER}(t|mt|tonne)",
    "lb/st": f"lbs?{_PER}{_TON}",
    "kg/t": f"kg{_PER}t(onne)?|kgpt",
    "ct/t": f"(cts?|carats?){_PER}t(onne)?|cpt",
    "cpht": f"cpht|(cts?|carats?){_PER}100_?t",
    "ppb": f"ppb|mg{_PER}t|\u03bcg{_PER}kg",
    "g/t": f"(g|grams?){_PER}t(onne)?|gpt|gt",
    "ppm": f"ppm|mg{_PER}kg",
    "%": "(wt_?)?(pct|pc|perc(ent)?|per_cent)",
    "fraction": "frac(tion)?",
    UNCLEAR: f"g{_PER}tons?|lbs?{_PER}t",
    OTHER: f"(g|lbs?|dwt){_PER}({_TON}|t|m_?3)",
}
WEIGHT = {
    "t": "t|[dw]?mt|(metric_)?tonnes?|metric_tons?",
    "st": "d?st|(short|us)_?tons?",
    "kg": "kgs?|kilo(gram)?s?",
    "lb": "lbs?|pounds?",
    "oz": "(tr(oy)?_?|t)?(oz|ounces?)|ozt",
    "g": "g|gr|grams?",
    "ct": "cts?|carats?",
    UNCLEAR: "tons?",
    OTHER: "k_?oz|m_?oz|k_?lbs?|m_?lbs?|kt|[dw]?mtu",
}
"""The units of metal, and those that a price or a cost is paid for."""
_KINDS = (DENSITY, GRADE, VOLUME, LENGTH, MASS)


class Heading(NamedTuple):
    """A column's name in lower-case words joined by `_`, and the unit that it ends in, if any."""

    stem: str
    unit: str


def words(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).replace("%", " pct ").replace("{s}", "")
    return re.sub(r"[\W_]+", "_", plain).strip("_")


def heading(name: str, kinds: tuple[Mapping[str, str], ...] = _KINDS) -> Heading:
    """Split a name from its unit, which stands in brackets at the end or is its last words."""
    if brackets := re.fullmatch(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]\s*", name):
        return Heading(words(brackets[1]).casefold(), words(brackets[2]))
    parts = words(name).split("_")
    for at in range(1, len(parts)):
        if any(_meaning(unit := "_".join(parts[at:]), kind) for kind in kinds):
            return Heading("_".join(parts[:at]).casefold(), unit)
    return Heading("_".join(parts).casefold(), "")


def stated_unit(name: str, noted: str, kind: Mapping[str, str]) -> str | None:
    """Return the unit of this kind that a name states, or else the text `noted` under it."""
    whole = words(name) if kind is MASS and _meaning(words(name), MASS) != "t" else ""
    texts = (heading(name, (kind,)).unit, words(noted), whole)
    return next(filter(None, (_meaning(text, kind) for text in texts)), None)


def _meaning(text: str, kind: Mapping[str, str]) -> str | None:
    if text in kind:  # as spelt, for Mt is a million tonnes and MT may be one
        return text
    return next((unit for unit, form in kind.items() if re.fullmatch(form, text.casefold())), None)
