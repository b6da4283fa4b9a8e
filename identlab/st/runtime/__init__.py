"""The last stage: what compiled code needs while it runs."""
