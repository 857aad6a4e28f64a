"""Certificates, keys and XML signatures. Code only: no key belongs in this folder."""
