"""Compiles swr for a CPU that this machine need not have. None of that code is run.

python -m fuzz.foreign aarch64 [--pipelines N] [KERNEL ...]
"""

import re
from collections import Counter
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click

import swr
from swr.native.simd import target
from swr.native.simd.target import X86_LEVELS, Target
from swr.native.toolchain import codegen, linker

TARGETS = {
    "aarch64": Target("aarch64-unknown-linux-gnu", "generic", ("neon",), 4),
    "avx512": Target("x86_64-unknown-linux-gnu", "x86-64", X86_LEVELS["avx512"], 16),
}
_KERNEL = re.compile(r'"(swr\.(?:frontend|backend|core)\.\w+:\w+)"')
_ORDERED = re.compile(r"\b(ldar|stlr|ldaxr|stlxr)\b")  # AArch64's acquire and release


def every_kernel() -> list[str]:
    """The entry points of the pipeline, as the source names them."""
    sources = Path(swr.__file__).parent.rglob("*.py")
    return sorted({name for path in sources for name in _KERNEL.findall(path.read_text("utf-8"))})


def _generated(foreign: Target, pipelines: int) -> int:
    """Random pipelines run here, and each function that they need is also made for the other CPU."""
    from fuzz.pipelines import Trial
    from swr.core import code_library

    variants, generate = [], code_library._generate
    with patch.object(
        code_library, "_generate", lambda variant, dump: variants.append(variant) or generate(variant, dump)
    ):
        for seed in range(pipelines):
            Trial(seed).run()
    for variant in variants:
        text = codegen.generate(variant.emit, variant.parameters, foreign)
        assert linker.image(codegen.object_code(codegen.optimize(text, foreign), foreign), codegen.ENTRY)
    return len(variants)


def kernel_modules(foreign: Target, names: list[str]) -> list[Any]:
    """Each kernel's optimized IR."""
    with patch.object(target, "host_target", lambda: foreign):
        from swr.native.toolchain.compiler_process import optimized_module

        return [optimized_module(name, foreign) for name in names]


def _kernels(foreign: Target, names: list[str]) -> Counter[str]:
    ordered = Counter[str]()
    for module in kernel_modules(foreign, names):
        assert not any(each.is_declaration and "swr" in each.name for each in module.functions)
        assert linker.image(codegen.object_code(module.clone(), foreign), codegen.ENTRY)
        ordered.update(_ORDERED.findall(codegen.assembly(module, foreign)))
    return ordered


@click.command(help=__doc__)
@click.argument("cpu", type=click.Choice(list(TARGETS)))
@click.argument("kernels", nargs=-1)
@click.option("--pipelines", type=click.IntRange(min=0), default=12, show_default=True)
def main(cpu: str, kernels: tuple[str, ...], pipelines: int) -> None:
    functions, names = _generated(TARGETS[cpu], pipelines), list(kernels) or every_kernel()
    ordered = sorted(_kernels(TARGETS[cpu], names).items())
    click.echo(f"{cpu}: {functions} generated functions and {len(names)} kernels compile")
    if ordered:
        click.echo("ordered accesses: " + ", ".join(f"{count} {name}" for name, count in ordered))


if __name__ == "__main__":
    main()
