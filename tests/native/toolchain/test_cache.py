import os
import stat
import tempfile

import pytest

from swr.knobs import Knobs
from swr.native.simd.target import x86_target
from swr.native.toolchain import cache
from tests.core.children import output_of, start
from tests.systems import posix_only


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


@posix_only("such modes")
@pytest.mark.parametrize("mode", [0o620, 0o602])
def test_an_entry_that_others_may_write_is_never_run(folder, mode):
    cache.write("entry", b"code")
    (folder / "entry").chmod(mode)
    assert cache.read("entry") is None


@posix_only("such owners")
def test_an_entry_of_another_user_is_never_run(folder, monkeypatch):
    cache.write("entry", b"code")
    if os.geteuid() == 0:
        os.chown(folder / "entry", 54321, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: 54321)
    assert cache.read("entry") is None


@posix_only("pipes among its files")
def test_a_pipe_in_an_entrys_place_is_replaced(folder):
    folder.mkdir()
    os.mkfifo(folder / "entry")
    assert cache.read("entry") is None
    cache.write("entry", b"code")
    assert cache.read("entry") == b"code"


def test_it_is_bounded_and_keeps_what_is_in_use_and_what_is_not_its_own(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 1 << 20)
    monkeypatch.setattr(cache, "_room_before_trim", 0)
    names = [f"{number:040x}" for number in range(300)]
    folder.mkdir()
    (folder / "notes").write_text("mine")
    (left_by_a_kill := folder / f"{names[0]}.x_1.partial").touch()
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    for age, name in enumerate(names, 1):
        cache.write(name, bytes(20_000))
        os.utime(folder / name, (age, age))
        assert cache.read(names[0])
        assert sum(path.stat().st_size for path in folder.iterdir()) <= 1 << 20
    assert (folder / "notes").exists() and not left_by_a_kill.exists()
    assert cache.read(names[-30]) and not cache.read(names[1])


@posix_only("such modes")
@pytest.mark.parametrize("usual", ["~/.cache/swr", "/dev/null/.cache/swr"])
def test_without_a_home_it_lies_among_the_temporary_files(usual, tmp_path, monkeypatch):
    monkeypatch.setattr(cache.platformdirs, "user_cache_dir", lambda *_, **__: usual)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    spare = cache._default_directory.__wrapped__()
    assert spare.parent == tmp_path and stat.S_IMODE(spare.stat().st_mode) == 0o700
    spare.chmod(0o777)
    assert not cache._default_directory.__wrapped__().is_dir()


def test_of_eight_processes_on_an_empty_cache_one_compiles_and_all_succeed(folder):
    script = """
from swr.native.toolchain import build
compile = build._compile
build._compile = lambda shares: print(len(shares)) or compile(shares)
print(len(build.kernel_objects(["tests.native.kernels:keep_positive_doubled"])[0]))
"""
    printed = [output_of(each).split() for each in [start("-c", script) for _ in range(8)]]
    assert [words[:-1] for words in printed].count(["1"]) == 1
    assert len({words[-1] for words in printed}) == 1
