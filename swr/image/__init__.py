"""Arrays to picture files and films."""

from swr.image.film import is_film, write_film
from swr.image.formats import check_destination, is_vector, write_image
from swr.image.png import encode_png

__all__ = ["check_destination", "encode_png", "is_film", "is_vector", "write_film", "write_image"]
