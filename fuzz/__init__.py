"""Fuzzing the readers that we wrote. Whatever they are given, only a GatewayError may come out."""
