"""How bytes move on a serial line. docs/machines.md has the public names."""

from pathlib import Path
from runpy import run_path

try:
    from stack.machine import LineSettings, Machine
    from stack.p3964.parameters import P3964Parameters
    from stack.p3964.procedure import P3964
    from stack.units import MS, NEVER
except Exception:  # perhaps a file of the user's hides one of our packages
    run_path(str(Path(__file__).parents[1] / "specs" / "namesakes.py"), run_name="__main__")
    raise

__all__ = ["MS", "NEVER", "P3964", "LineSettings", "Machine", "P3964Parameters"]
