"""From `draw_vbo` and `draw_list` to jobs."""
