"""Searching for the knobs that draw a job fastest."""
