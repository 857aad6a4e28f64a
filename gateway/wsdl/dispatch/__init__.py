"""/soap/dispatch. Importing a module of operations adds them to the service."""

from gateway.wsdl.dispatch import assignments, choosing, fleet, following, incidents, units
from gateway.wsdl.dispatch.service import DISPATCH

__all__ = ["DISPATCH", "assignments", "choosing", "fleet", "following", "incidents", "units"]
