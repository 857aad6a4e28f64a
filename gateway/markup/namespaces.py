GATEWAY = "urn:edxl-gateway:1"

DE_1_0 = "urn:oasis:names:tc:emergency:EDXL:DE:1.0"
DE_1_01 = "urn:oasis:names:tc:emergency:EDXL:DE:1.01"  # DE 1.0, as ESAP partners spell it
DE_2_0 = "urn:oasis:names:tc:emergency:EDXL:DE:2.0"
COMMON_TYPES = "urn:oasis:names:tc:emergency:edxl:ct:1.0"
ESAP = "urn:oasis:names:tc:emergency:ESAP"
RM = "urn:oasis:names:tc:emergency:EDXL:RM:1.0"
RM_MESSAGE = "urn:oasis:names:tc:emergency:EDXL:RM:1.0:msg"
HAVE = "urn:oasis:names:tc:emergency:EDXL:HAVE:1.0"
GML = "http://www.opengis.net/gml"
KML = "http://www.opengis.net/kml/2.2"

SOAP_1_1 = "http://schemas.xmlsoap.org/soap/envelope/"
SOAP_1_2 = "http://www.w3.org/2003/05/soap-envelope"
WSDL_SOAP_1_1 = "http://schemas.xmlsoap.org/wsdl/soap/"
WSDL_SOAP_1_2 = "http://schemas.xmlsoap.org/wsdl/soap12/"
XLINK = "http://www.w3.org/1999/xlink"
XSD = "http://www.w3.org/2001/XMLSchema"
