"""PROFIBUS-DP and both sides of the mailbox. docs/machines.md has the public names."""

from pathlib import Path
from runpy import run_path

try:
    from profibus.mailbox_host import MailboxHost
    from profibus.mailbox_reader import MailboxReader
    from profibus.master import DpMaster
    from profibus.responder import Responder
    from profibus.slave import DpSlave
    from profibus.station import SlaveSetup
    from profibus.timing import BusParameters
except Exception:  # perhaps a file of the user's hides one of our packages
    run_path(str(Path(__file__).parents[1] / "specs" / "namesakes.py"), run_name="__main__")
    raise

__all__ = [
    "BusParameters",
    "DpMaster",
    "DpSlave",
    "MailboxHost",
    "MailboxReader",
    "Responder",
    "SlaveSetup",
]
