"""Runs of draws that are decoded into tables. The truth is the same stream, decoded command by command."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from swr.gl import client
from tests.gl.wire import BUFFER, R8, RGBA32F, SIDE, STATE, TARGET, command, shader

SHIFTED = "VERT\nDCL IN[0]\nDCL OUT[0], POSITION\nDCL CONST[0]\nADD OUT[0], IN[0], CONST[0]\nEND"
PAINTED = "FRAG\nDCL OUT[0], COLOR\nDCL CONST[0]\nMOV OUT[0], CONST[0]\nEND"
POSITIONS, INDICES, DEPTH = (20, 21, 22), (23, 24), 25
Z32F, OVER = 18, 1 | 3 << 4 | 0x13 << 9 | 3 << 17 | 0x13 << 22 | 15 << 27  # blending by the source's alpha


def upload(wire, handle, array):
    wire.create(handle, BUFFER, R8, array.nbytes, 1, array.nbytes)[:] = array.view("u1").ravel()
    wire.submit(command(43, handle, 0, 0, 0, 0, 0, 0, 0, array.nbytes, 1, 1, 0, 1))


def stream(rng, alpha):
    """Some commands come for every draw, some now and then and some never. Ranges may run past their ends."""
    size, mode, restart = (
        int(rng.choice([0, 1, 2, 4])),
        int(rng.choice([0, 1, 4, 5])),
        int(rng.choice([3, 99])),
    )
    restarts, chances = int(rng.integers(2)), rng.choice([0, 0.5, 1, 1], 4)

    def number(most):
        return int(rng.integers(most))

    makers = (
        lambda: command(6, 16, 16 * number(20), POSITIONS[number(3)]),
        lambda: command(11, INDICES[number(2)], size, size * number(70)) if size else b"",
        lambda: command(12, 0, 0, *rng.uniform(-0.3, 0.3, 3).tolist(), 0.0),
        lambda: command(12, 1, 0, *rng.random(3).tolist(), alpha),
    )
    commands = []
    for row in range(100):
        commands += [make() for make, chance in zip(makers, chances) if row < 20 or rng.random() < chance]
        ranges = number(9), number(12), mode, int(size > 0), number(3), number(3), number(2)
        commands.append(command(8, *ranges, restarts, restart, 0, 0, 0))
    return commands


def outcome(served, seed, commands):
    """The picture, or else why the client was dropped."""
    wire, rng = served.connect(), np.random.default_rng(seed)
    wire.prepare(state=[*STATE, shader(30, 0, SHIFTED), shader(31, 1, PAINTED)])
    for handle in POSITIONS:
        upload(wire, handle, np.column_stack([rng.uniform(-0.7, 0.7, (16, 3)), np.ones(16)]).astype("f4"))
    for handle in INDICES:
        upload(wire, handle, rng.integers(16, size=64).astype("u4"))
    wire.create(DEPTH, 2, Z32F, SIDE, SIDE, 4 * SIDE * SIDE)
    wire.submit(
        command(1, 32, 0, 0, 0, RGBA32F, kind=5) + command(2, 32, kind=5),
        command(1, 33, 0, 0, *[OVER] * 8, kind=1) + command(2, 33, kind=1),
        command(1, 34, 3 | 7 << 2, 0, 0, 0.0, kind=3) + command(2, 34, kind=3),
        command(1, 35, DEPTH, Z32F, 0, 0, kind=8) + command(5, 1, 35, 10),
    )
    served.warnings.clear()
    wire.submit(*commands)
    return served.warnings[0] if wire.is_dropped() else wire.download(TARGET).copy()


@pytest.fixture
def both_ways(served, monkeypatch):
    rows, draw = [], g.Context.draw_table
    monkeypatch.setattr(
        g.Context, "draw_table", lambda self, table: (draw(self, table), rows.append(len(table.counts)))
    )

    def compare(seed, commands):
        tabled = outcome(served, seed, commands)
        with monkeypatch.context() as patch:
            patch.setattr(client, "_LEAST_ROWS", 1 << 30)
            assert_array_equal(tabled, outcome(served, seed, commands), f"seed {seed}")
        return tabled

    compare.rows = rows
    return compare


@pytest.mark.parametrize("alpha", [1.0, 0.3])
def test_a_table_draws_what_its_commands_do(both_ways, alpha):
    pictures = [both_ways(seed, stream(np.random.default_rng(seed), alpha)) for seed in range(30)]
    assert sum(both_ways.rows) > 1000 and sum(each.any() for each in pictures) > 25


def test_a_damaged_run_ends_as_it_would_command_by_command(both_ways):
    results = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        commands = [each for each in stream(rng, 1.0) if each]
        which = rng.integers(len(commands) // 2, len(commands))
        words = np.frombuffer(commands[which], np.uint32).copy()
        place = rng.integers(len(words))
        odd = [
            0,
            1,
            3,
            6,
            TARGET,
            77,
            1 << 16,
            *[(1 << 32) - 1] * bool(place not in (2, 5) or words[0] & 0xFF != 8),
        ]
        words[place] = words[0] + 65536 * rng.choice([1, 900]) if place == 0 else rng.choice(odd)
        commands[which] = words.tobytes()
        results.append(both_ways(seed, commands))
    assert 20 < sum(isinstance(each, str) for each in results) < 130 and len(both_ways.rows) > 50
