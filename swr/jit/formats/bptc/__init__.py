"""Decodes one texel of a BPTC block: `bc7` to bytes, and `bc6h` to half floats.

Each lane may have a block of another mode. So no mode has code of its own: a lane looks its mode up in a
table, and all lanes take the same steps with their own bit widths and positions.
"""
