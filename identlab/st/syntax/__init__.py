"""The second stage: from text to a tree. It knows no names and no types."""
