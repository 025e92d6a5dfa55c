"""What `adjacency` and its kernels both say of a triangle's sides."""

NO_SIDE = (1 << 32) - 1  # in place of the first side along an edge, for a broken or collapsed triangle
SLOTS_A_PLACE = 4  # in the hash table of edges
FIRST, GENTLE, CREASE, WOUND_ALIKE = 1, 2, 4, 8  # bits: how a side meets the first along its edge
