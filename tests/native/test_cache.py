import stat

import pytest

from swr.knobs import Knobs
from swr.native import cache
from swr.native.target import x86_target


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SWR_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_code_comes_back_from_a_private_folder(folder):
    assert cache.read("entry") is None
    cache.write("entry", b"old")
    cache.write("entry", b"code")
    assert cache.read("entry") == b"code"
    assert [path.name for path in folder.iterdir()] == ["entry"]
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-1], lambda data: data[:-1] + b"?"])
def test_a_damaged_entry_is_a_miss(folder, damage):
    cache.write("entry", b"code")
    (folder / "entry").write_bytes(damage((folder / "entry").read_bytes()))
    assert cache.read("entry") is None


def test_an_entry_under_another_name_is_a_miss(folder):
    cache.write("entry", b"code")
    (folder / "entry").rename(folder / "other")
    assert cache.read("other") is None


def test_a_folder_that_cannot_be_made_only_costs_a_miss(folder):
    folder.write_text("a file is in the way")
    cache.write("entry", b"code")
    assert cache.read("entry") is None


def test_the_key_depends_on_the_description_the_source_and_the_cpu(monkeypatch):
    keys = [cache.key(["native"], "a"), cache.key(["native"], "b"), cache.key(["native", "state"], "a")]
    assert cache.key(["native"], "a") == keys[0]
    for level in ("sse4.1", "avx2"):
        monkeypatch.setattr(cache, "host_target", lambda level=level: x86_target(level))
        keys.append(cache.key(["native"], "a"))
    assert len(set(keys)) == len(keys)


@pytest.mark.parametrize("is_enabled", [True, False])
def test_the_knobs_say_whether_and_where_code_is_kept(is_enabled, tmp_path, monkeypatch):
    monkeypatch.delenv("SWR_CACHE_DIR")
    knobs = Knobs(JIT_ENABLE_CACHE=is_enabled, JIT_CACHE_DIR=str(tmp_path / "chosen"))
    monkeypatch.setattr(cache, "_newest_knobs", knobs)
    cache.write("entry", b"code")
    assert (tmp_path / "chosen" / "entry").exists() == is_enabled
    assert cache.read("entry") == (b"code" if is_enabled else None)
