"""A trace as people look at it: an HTML page, or a VCD file. See docs/report.md."""
