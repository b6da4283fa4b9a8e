"""Our hosts against devices that are scripted from the manuals, and use none of our schemas."""
