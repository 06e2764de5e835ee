"""Timing, checking and reporting, the same for every experiment."""
