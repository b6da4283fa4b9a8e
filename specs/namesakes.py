"""Says which file of the user's hides one of our packages.

Python takes a profibus.py beside a program in place of our `profibus`. Each of our packages runs
this file when its imports have failed, and by its path, since `specs` may be the hidden one.
"""

from importlib.machinery import PathFinder
from pathlib import Path

PACKAGES = ("specs", "stack", "profibus", "fb_blocks", "identlab")


def namesake(package: str) -> str:
    """What to do about a file or folder that has this name, and is found before ours."""
    spec = PathFinder.find_spec(package) if package in PACKAGES else None
    if spec is None or spec.origin is None:
        return ""
    path = Path(spec.origin)
    if spec.submodule_search_locations is not None:
        path = path.parent
    if path.is_dir() and path.samefile(Path(__file__).parents[1] / package):
        return ""
    return (
        f"{path} has the name of identlab's own package {package}: rename it, say to my_{path.name}"
    )


if __name__ == "__main__" and (found := list(filter(None, map(namesake, PACKAGES)))):
    raise ImportError("; ".join(found)) from None
