"""The SOAP services. Spyne writes their WSDL and decodes single values."""

from gateway.wsdl.spyne_patches import import_spyne

import_spyne()
