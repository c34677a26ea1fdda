from pathlib import Path

from mineopt.core.compiled import kernel


def doubled(number):
    return 2 * number


def test_a_cache_that_cannot_be_read_is_compiled_again():
    first = kernel(doubled)
    assert first(1) == 2
    for index in Path(first.stats.cache_path).glob("*doubled*.nbi"):
        index.write_bytes(index.read_bytes()[:-20])
    second, third = kernel(doubled), kernel(doubled)
    assert (second(2), third(3)) == (4, 6)
    assert (len(second.stats.cache_hits), len(third.stats.cache_hits)) == (0, 1)
