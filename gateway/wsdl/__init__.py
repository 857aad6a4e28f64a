"""The SOAP services. Spyne declares them, publishes their WSDL and decodes their arguments."""

from gateway.wsdl.spyne_patches import import_spyne

import_spyne()
