"""`identlab serve`"""

from identlab.cli import new_app
from identlab.readers.cis3a import serve as serve_cis3a
from identlab.readers.dp_slave import serve as serve_dp_slave
from identlab.readers.easyident import serve as serve_easyident
from identlab.readers.k1 import serve as serve_k1

app = new_app(
    "Offer a simulated device to other programs. Lines typed on stdin act on it: 'tag ID', "
    "'tag off', 'power cycle' and more; any other line lists them all."
)
app.callback()(lambda: None)
app.command("k1")(serve_k1.k1)
app.command("k1-pfb")(serve_k1.k1_pfb)
app.command("dp-slave")(serve_dp_slave.dp_slave)
app.command("easyident")(serve_easyident.easyident)
app.command("cis3a")(serve_cis3a.cis3a)
