"""Sending units to incidents and following them: orders, offers, steps and silence."""
