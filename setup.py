"""Compile the kernels: every ``*_kernel.py`` in the package becomes an extension module."""

import os
import platform
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}


def compiler_flags() -> list[str]:
    """POPCNT is assumed on x86-64; anything wider must be chosen at run time."""
    return ["-O3", "-g0", *(["-mpopcnt"] if platform.machine() in ("x86_64", "amd64") else [])]


def kernels() -> list[Extension]:
    return [
        Extension(
            ".".join(path.with_suffix("").parts),
            [path.as_posix()],
            include_dirs=["emgraph", path.parent.as_posix()],
            depends=[header.as_posix() for header in path.parent.glob("*.h")],
            extra_compile_args=compiler_flags(),
        )
        for path in sorted(Path("emgraph").rglob("*_kernel.py"))
    ]


if __name__ == "__main__":
    setup(
        ext_modules=cythonize(
            kernels(), build_dir="build", compiler_directives=DIRECTIVES, nthreads=os.cpu_count()
        ),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
