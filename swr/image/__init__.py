"""Arrays to picture files."""

from swr.image.formats import check_destination, write_image

__all__ = ["check_destination", "write_image"]
