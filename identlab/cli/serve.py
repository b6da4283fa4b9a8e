"""`identlab serve`"""

from identlab import catalogue
from identlab.kit.verbs import new_app

app = new_app(
    "Offer a simulated device to other programs. Lines typed on stdin act on it: 'tag ID', "
    "'tag off', 'power cycle' and more; any other line lists them all."
)
app.callback()(lambda: None)
for _name, _server in catalogue.servers().items():
    app.command(_name)(_server)
