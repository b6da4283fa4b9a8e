"""The quirks of every simulated DP slave."""

from collections.abc import Mapping
from typing import Any

from identlab.plant.quirks import Quirk
from profibus.slave import DpSlave

DP_QUIRKS = {
    "deaf_frames": Quirk((0, 0, 1, 4, 9), range(1001)),
    "sd3": Quirk(("understood", "ignored")),
    "get_cfg": Quirk(("understood", "ignored")),
    "outputs": Quirk(("at-once", "after-operate")),
}


def apply_dp_quirks(slave: DpSlave, quirks: Mapping[str, Any]) -> None:
    slave.before_change()
    slave.deaf_frames = quirks["deaf_frames"]
    slave.ignores_sd3 = quirks["sd3"] == "ignored"
    slave.ignores_get_cfg = quirks["get_cfg"] == "ignored"
    slave.waits_for_operate = quirks["outputs"] == "after-operate"
