from gateway.wsdl.declare import Service

DISPATCH = Service("Dispatch")
