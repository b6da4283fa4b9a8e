"""`identlab check`"""

from identlab.cli import check_block, check_device, check_trace
from identlab.kit.verbs import new_app

app = new_app("Check a block, a device or a recording against the rules.")
app.command("block")(check_block.block)
app.command("device")(check_device.device)
app.command("trace")(check_trace.trace)
