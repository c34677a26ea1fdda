"""On the site, each short entry of the API reference gives way to its whole docstring."""

import re

ENTRY = re.compile(r"^### `(\w+)`\n.*?(?=^See |^#|\Z)", re.MULTILINE | re.DOTALL)


def on_page_markdown(markdown, page, **_):
    is_reference = page.file.src_uri == "reference.md"
    return ENTRY.sub(r"::: mineopt.\1\n\n", markdown) if is_reference else markdown
