"""Compile the kernels: every ``*_kernel.py`` in the package becomes an extension module.

Each is kept under a digest of all that went into it, so that no later install compiles it again:
in build/kernels, or in the folder that EMGRAPH_BUILD_CACHE names.
"""

import gc
import hashlib
import os
import shutil
import subprocess
from itertools import pairwise
from pathlib import Path

import Cython
from Cython.Build.Dependencies import create_dependency_tree, cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KEPT = Path(os.environ.get("EMGRAPH_BUILD_CACHE") or "build/kernels")
MEMORYVIEWS = "emgraph._memoryviews"
"""Cython's support for memoryviews, which would otherwise be two thirds of every kernel."""

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "binding": False,
    "auto_pickle": False,
}


def kernels() -> list[Extension]:
    """The longest first, so that no core is left to finish a long one alone."""
    paths = sorted(Path("emgraph").rglob("*_kernel.py"), key=lambda path: -path.stat().st_size)
    return [
        Extension(MEMORYVIEWS, [], extra_compile_args=["-O1"]),  # No inner loop calls it.
        *(
            Extension(
                ".".join(path.with_suffix("").parts),
                [path.as_posix()],
                include_dirs=["emgraph", path.parent.as_posix()],
            )
            for path in paths
        ),
    ]


def compiler_flags(compiler: list[str]) -> list[str]:
    """POPCNT is assumed on x86-64, and anything wider is chosen at run time.

    The compiler is asked for its target, which in a cross or a universal build is not this machine.
    """

    def holds(condition: str) -> bool:
        probe = f"#if !({condition})\n#error\n#endif\nint probe;\n"
        command = [*compiler, "-fsyntax-only", "-x", "c", "-"]
        return not subprocess.run(command, input=probe.encode(), capture_output=True).returncode

    # A universal build compiles once for each -arch, and standard input can be read only once.
    architectures = {name for flag, name in pairwise(compiler) if flag == "-arch"}
    flags = ["-O3", "-g0"]
    if architectures <= {"x86_64"} and holds("defined(__x86_64__)"):
        flags.append("-mpopcnt")
    if holds("defined(__GNUC__) && !defined(__clang__)"):
        # Cython marks with this the code that runs once, at import.
        flags.append('-DCYTHON_SMALL_CODE=__attribute__((cold,optimize("O0")))')
    return flags


def inputs_of(kernel: Extension) -> list[Path]:
    """Its source, the declarations that it imports, and the C headers beside any of them."""
    imported = map(create_dependency_tree().all_dependencies, kernel.sources)
    paths = {Path(os.path.relpath(name)) for names in imported for name in names}
    ours = {path for path in paths if path.parts[0] == "emgraph"}
    return sorted(ours | {header for path in ours for header in path.parent.glob("*.h")})


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        flags = compiler_flags(self.compiler.compiler_so)
        settings = repr([Cython.__version__, DIRECTIVES, self.compiler.compiler_so, flags])
        self.kept = {kernel.name: self.kept_path(kernel, settings) for kernel in self.extensions}
        missing = [kernel for kernel in self.extensions if not self.kept[kernel.name].exists()]
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        if missing:
            gc.set_threshold(100_000)  # Cython otherwise spends a fifth of its time collecting.
            translated = cythonize(
                missing,
                build_dir=self.build_temp,
                compiler_directives=DIRECTIVES,
                shared_utility_qualified_name=MEMORYVIEWS,
                nthreads=cores,
                force=True,
            )
            sources = {kernel.name: kernel.sources for kernel in translated}
            for kernel in missing:
                kernel.sources = sources[kernel.name]
                kernel.extra_compile_args = flags + kernel.extra_compile_args
        self.parallel, self.force = cores, True
        super().build_extensions()

    def kept_path(self, kernel: Extension, settings: str) -> Path:
        digest = hashlib.sha256(
            "".join([settings, kernel.name, *kernel.extra_compile_args]).encode()
        )
        for path in inputs_of(kernel):
            digest.update(path.read_bytes())
        return KEPT / digest.hexdigest()[:20] / Path(self.get_ext_filename(kernel.name)).name

    def build_extension(self, kernel: Extension) -> None:
        kept, built = self.kept[kernel.name], Path(self.get_ext_fullpath(kernel.name))
        if kept.exists():
            copy_whole(kept, built)
        else:
            super().build_extension(kernel)
            copy_whole(built, kept)


def copy_whole(source: Path, target: Path) -> None:
    """An interrupted copy leaves no target."""
    target.parent.mkdir(parents=True, exist_ok=True)
    Path(shutil.copy(source, f"{target}.{os.getpid()}.part")).replace(target)


if __name__ == "__main__":
    setup(ext_modules=kernels(), cmdclass={"build_ext": BuildKernels})
