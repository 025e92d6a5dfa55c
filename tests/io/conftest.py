import pytest

import swr


@pytest.fixture(scope="session")
def load(tmp_path_factory):
    """Load a file with this name and content."""
    folder = tmp_path_factory.mktemp("files")

    def write_and_load(name, content):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return swr.load(folder / name)

    return write_and_load
