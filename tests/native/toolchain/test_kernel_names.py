"""Kernels are named by strings and cached by their source, and no refactoring tool sees either."""

import ast
import io
import re
from functools import cache as memoize
from importlib.util import find_spec
from pathlib import Path

import pytest

import swr
from swr.core import profiler
from swr.native.toolchain import build, cache
from swr.scene.objects import adjacency

SOURCES = [path.read_text("utf-8") for path in Path(swr.__file__).parent.rglob("*.py")]
LITERAL = {name for text in SOURCES for name in re.findall(r'"(swr(?:\.\w+)+:\w+)"', text)}
KERNELS = sorted(LITERAL | {*profiler.KERNELS, *adjacency._KERNELS.values()})
SHAPE_NO_CODE = {"swr.errors", "swr.knobs"}  # the CPU level that a knob picks is in every key


def file_of(module):
    return Path(find_spec(module).origin)


@memoize
def tree_of(module):
    return ast.parse(file_of(module).read_text("utf-8"))


def imported_by(module, found):
    """The module, and those of swr that it imports, however indirectly."""
    found.add(module)
    for node in ast.walk(tree_of(module)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("swr."):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            is_package = find_spec(node.module).submodule_search_locations
            for each in {name if is_package and find_spec(name) else node.module for name in names}:
                if each not in found | SHAPE_NO_CODE:
                    imported_by(each, found)
    return found


def test_every_kernel_that_a_string_names_exists():
    assert len(KERNELS) > 20
    assert set(KERNELS) <= set(build.entry_points())


def test_every_module_that_a_string_starts_exists():
    modules = {name for text in SOURCES for name in re.findall(r'_command\(\s*"(swr[\w.]+)"', text)}
    assert len(modules) > 1 and all(map(find_spec, modules))


@pytest.mark.parametrize("name", {name.split(":")[0]: name for name in build.entry_points()}.values())
def test_editing_any_source_that_a_kernel_imports_changes_its_key(name, monkeypatch):
    before = build._key(name)
    monkeypatch.setattr(cache, "_source_digest", cache._source_digest.__wrapped__)
    for edited in map(file_of, imported_by(name.split(":")[0], set())):

        def opened(path, *_, edited=edited, **__):
            return io.BytesIO(Path(path).read_bytes() + b"#" * (Path(path) == edited))

        monkeypatch.setattr(cache, "open", opened, raising=False)
        assert build._key(name) != before, edited
