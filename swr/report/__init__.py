"""Turns a profile into findings, a model of more cores, and one HTML page that shows them."""
