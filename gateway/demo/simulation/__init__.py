"""Simulated agencies, crews, hospital staff and a dispatcher, who use the gateway as real ones do."""
