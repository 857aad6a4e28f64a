"""The console's own service."""

from gateway.wsdl.declare import Service
from gateway.wsdl.dispatch.service import changes_of

CONSOLE = Service("Console")
change = changes_of(CONSOLE, with_caller=True)
