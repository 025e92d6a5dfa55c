"""Gallium's vocabulary as plain data: enums, the format table and frozen state descriptions."""
