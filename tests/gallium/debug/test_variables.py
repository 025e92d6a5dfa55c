"""The variables that only print, and bad values of all of them."""

import re

import pytest

import swr
from swr import gallium as g
from swr.knobs import DECLARATIONS
from swr.native.simd.target import runnable_levels
from swr.system import system
from tests.gallium.debug.children import run_child
from tests.gallium.debug.programs import TESSELLATION
from tests.lab import assemble
from tests.rig import COVERING_TRIANGLE, PASS_THROUGH, SMOOTH, Rig
from tests.shared_files import ROOT

FLAGS = ["GALLIUM_PRINT_OPTIONS", "GALLIUM_DUMP_CPU", "SWR_PRINT_INFO", "TGSI_PRINT_SANITY", "GALLIUM_RBUG"]


def test_nothing_is_imported_or_wrapped_unless_it_is_asked_for(tmp_path):
    program = "import sys; assert type(g.Screen()) is g.Screen; print(*sys.modules)"
    child = run_child(tmp_path, program, GALLIUM_RBUG="false", GALLIUM_TRACE="")
    assert re.findall(r"swr\.gallium\.debug\.(\w+)", child.stdout) == ["interception", "variables"]
    assert child.stderr == ""


def test_every_option_is_printed_once(tmp_path):
    program = "g.Screen(); g.Screen(); g.Screen({'FAST_CLEAR': False})"
    child = run_child(tmp_path, program, GALLIUM_PRINT_OPTIONS="y", KNOB_MAX_PRIMS_PER_DRAW="0x10")
    *lines, later = child.stderr.splitlines()
    printed = dict(each.split(" = ") for each in lines)
    source = "".join(each.read_text("utf-8") for each in (ROOT / "swr").rglob("*.py"))
    read = set(re.findall(r'environ\.get\("(SWR_\w+)"', source))
    assert printed.keys() >= {*FLAGS, "GALLIUM_TRACE", *read, *(each.name for each in DECLARATIONS.values())}
    assert len(printed) == len(lines)
    assert (printed["KNOB_MAX_PRIMS_PER_DRAW"], printed["GALLIUM_PRINT_OPTIONS"]) == ("16", "true")
    assert later == "KNOB_FAST_CLEAR = false"


@pytest.mark.skipif("avx2" not in runnable_levels(), reason="needs AVX2")
def test_the_cpu_is_described(tmp_path):
    lines = run_child(tmp_path, "g.Screen()", GALLIUM_DUMP_CPU="1", SWR_ISA="avx2").stderr.splitlines()
    facts = dict(each.split(": ") for each in lines[:-1])
    assert lines[-1] == "SWR detected AVX2"
    assert int(facts["Hardware threads"]) == len(system.allowed_cpus())
    assert "avx2" in facts["Vector features"] and "avx512" not in facts["Vector features"]
    alone = run_child(tmp_path, "g.Screen(); g.Screen()", SWR_PRINT_INFO="1", SWR_ISA="avx")
    assert alone.stderr == "SWR detected AVX\n"


@pytest.mark.parametrize(
    ("name", "value"), [*((name, "maybe") for name in FLAGS), ("GALLIUM_TRACE", "no/such/folder.jsonl")]
)
def test_a_bad_value_names_its_variable(tmp_path, monkeypatch, name, value):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(name, value)
    with pytest.raises(swr.InputError, match=f"{name}.*{value}"):
        g.Screen()


@pytest.fixture
def rig(monkeypatch):
    monkeypatch.setenv("TGSI_PRINT_SANITY", "on")
    return Rig()


def warnings_in(capsys):
    return re.findall(r"^TGSI warning: \w+ shader \d+, line (.*)$", capsys.readouterr().err, re.M)


# Each comes after three lines: VERT, and the declarations of IN[0] and OUT[0].
SHADERS = {
    "DCL TEMP[0..2]; MOV TEMP[1], IN[0]; MOV OUT[0], TEMP[1]": [
        "4: TEMP[0], like 1 more of its declaration, is declared but never used"
    ],
    "DCL CONST[2][0]; DCL SAMP[1]; DCL OUT[1], COLOR; MOV OUT[0], IN[0]": [
        "4: CONST[2][0] is declared but never used",
        "5: SAMP[1] is declared but never used",
        "6: OUT[1] is declared but never written",
    ],
    "DCL TEMP[0]; MOV TEMP[0].xy, IN[0]; DP3 OUT[0], TEMP[0], TEMP[0]; MOV OUT[0].z, TEMP[0]": [
        "6: TEMP[0].z is read before any write"
    ],
    "DCL CONST[0..9]; DCL ADDR[0]; ADD OUT[0], IN[0], CONST[ADDR[0].y]": [
        "6: ADDR[0].y is read before any write"
    ],
    "DCL TEMP[0]; CAL :3; MOV OUT[0], TEMP[0]; END; BGNSUB; MOV TEMP[0], IN[0]; ENDSUB": [],
    "DCL TEMP[0]; BGNLOOP; IF IN[0].x; MOV OUT[0], TEMP[0]; BRK; ENDIF; MOV TEMP[0], IN[0]; ENDLOOP": [],
    "DCL TEMP[0..3]; DCL ADDR[0]; ARL ADDR[0].x, IN[0]; MOV TEMP[2], IN[0]; MOV OUT[0], TEMP[ADDR[0].x]": [],
}


@pytest.mark.parametrize("body", SHADERS)
def test_a_shader_is_warned_of(rig, capsys, body):
    lines = ["VERT", "DCL IN[0]", "DCL OUT[0], POSITION", *body.split("; ")]
    rig.context.create_vs_state("\n".join(lines if "END" in lines else [*lines, "END"]))
    assert warnings_in(capsys) == SHADERS[body]


def test_an_input_that_no_earlier_stage_writes_is_warned_of_once(rig, capsys):
    rig.draw(COVERING_TRIANGLE)
    assert warnings_in(capsys) == []
    rig.bind(fs=SMOOTH.replace("GENERIC[0]", "GENERIC[5]"))
    rig.draw(COVERING_TRIANGLE)
    rig.draw(COVERING_TRIANGLE)
    assert warnings_in(capsys) == ["2: IN[0] is read, but the vertex shader does not write GENERIC[5]"]


def test_patches_and_memory_are_checked_too(rig, capsys):
    rig.bind(**TESSELLATION)
    rig.draw(COVERING_TRIANGLE, mode=g.Prim.PATCHES)
    assert warnings_in(capsys) == []
    rig.bind(tes=TESSELLATION["tes"].replace("IN[0], PATCH", "IN[0], PATCH[1]"))
    rig.draw(COVERING_TRIANGLE, mode=g.Prim.PATCHES)
    (warning,) = warnings_in(capsys)
    assert re.fullmatch(r"\d+: IN\[0\] is read, but the .* shader does not write PATCH\[1\]", warning)
    code = """COMP; DCL BUFFER[0..1]; DCL IMAGE[0], 2D; DCL HWATOMIC[2][0]; DCL TEMP[0..2]
        DFRACEXP TEMP[0], TEMP[1], <0>; STORE BUFFER[1].x, TEMP[1], TEMP[2]
        LOAD TEMP[2], HWATOMIC[2][0], <0>; END"""
    rig.bind(compute=assemble(code))
    assert warnings_in(capsys) == [
        "3: BUFFER[0] is declared but never used",
        "4: IMAGE[0] is declared but never used",
        "8: TEMP[2].x is read before any write",
    ]


def test_an_error_is_printed_and_still_raised(rig, capsys):
    with pytest.raises(swr.ShaderError):
        rig.bind(vs=PASS_THROUGH.replace("MOV OUT[1], IN[1]", "MOV OUT[1], IN[7]"))
    assert capsys.readouterr().err == "TGSI error: create_vs_state, line 7: IN[7] is not declared\n"
