"""The one way in for logs in text. The first layout whose mark fits reads every line, or fails."""

from identlab.decoding.logs import analysers, dumps, hex_lines, tracers
from identlab.decoding.logs.layout import Layout, Source

_LAYOUTS = (*analysers.LAYOUTS, *tracers.LAYOUTS, *dumps.LAYOUTS)


def layout_of(source: Source) -> Layout:
    """Plain hex, if no other fits."""
    for layout in _LAYOUTS:
        if layout.mark(source.head):
            return layout
    if hex_lines.has_stamped_text(source):
        return hex_lines.STAMPED_TEXT
    return next((each for each in hex_lines.LAYOUTS if each.mark(source.head)), hex_lines.PLAIN)


def is_tool_log(text: str) -> bool:
    """Whether it has a mark that no binary capture has by chance."""
    head = Source(text).head
    return any(
        each.mark(head) for each in (*analysers.LAYOUTS, *tracers.LAYOUTS, *hex_lines.DOCKLIGHT)
    )
