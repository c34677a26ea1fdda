"""What a heading says of the money in its column, such as `k$`, `USD/oz` or `c/lb`."""

import re
from typing import NamedTuple

from mineopt.mine.units import OTHER, WEIGHT, words

CURRENCY = "usd|us|aud|cad|eur|gbp|zar|brl|clp|pen|mxn|cny|rmb|inr|rub|dollars?|euros?"
SCALES = {
    0.01: "c|usc|(us)?cents?",
    1e3: f"k|000s?|x?1000s?|thousands?|k({CURRENCY})|({CURRENCY})(k|000s?)",
    1e6: f"m|mm|mn|mio|millions?|mm?({CURRENCY})|({CURRENCY})mm?",
}


class Money(NamedTuple):
    """A cell of the column times `scale` is the money for one `per`, or in all if that is None."""

    scale: float = 1.0
    per: str | None = None


def stated_money(name: str, noted: str = "") -> Money:
    """Read the unit in a name's brackets, or else in the text `noted` under it, or in the name."""
    brackets = re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$", name)
    for text, is_a_unit in ((brackets[1] if brackets else "", True), (noted, True), (name, False)):
        if (found := _read(text, is_a_unit)) != Money():
            return found
    return Money()


def _read(text: str, is_a_unit: bool) -> Money:
    spelt = re.sub(r"[$€£]", " usd ", text).replace("¢", " c ").replace("/", " per ")
    parts = words(spelt).casefold().split("_")
    named = [at for at, part in enumerate(parts) if re.search(f"^[km]*({CURRENCY})[km0s]*$", part)]
    split = parts.index("per") if "per" in parts else None
    if split is None and named and _weight(parts[named[-1] + 1 :]):  # as in price_usd_oz
        parts.insert(split := named[-1] + 1, "per")
    amount = parts[:split]
    if not is_a_unit:  # a name has other words, of which only those beside the currency count
        near = {at + step for at in named for step in (-1, 0, 1)}
        cents = (part for part in amount[-1:] if split and re.fullmatch(SCALES[0.01], part))
        amount = [*(part for at, part in enumerate(amount) if at in near), *cents]
    scales = (k for k, form in SCALES.items() if any(re.fullmatch(form, part) for part in amount))
    rest = [] if split is None else parts[split + 1 :]
    whole = not rest or re.fullmatch("block|blk|cell", rest[0])
    return Money(next(scales, 1.0), None if whole else _weight(rest) or OTHER)


def _weight(parts: list[str]) -> str | None:
    """Return the unit of weight that these words start with, as in `t mined`."""
    texts = ("_".join(parts[:2]), "_".join(parts[:1]))
    found = (u for text in texts for u, form in WEIGHT.items() if re.fullmatch(form, text))
    return next(found, None)
