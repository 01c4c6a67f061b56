"""What setup.py gives the compiler, and what the kernels ask of the processor."""

import importlib.util
import platform
import re
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture
def build(monkeypatch):
    monkeypatch.chdir(ROOT)
    specification = importlib.util.spec_from_file_location("building", ROOT / "setup.py")
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


@pytest.mark.skipif(platform.machine() != "x86_64" or not shutil.which("cc"), reason="needs cc")
def test_popcnt_reaches_only_a_build_for_x86_64_alone(build, tmp_path):
    assert "-mpopcnt" in build.compiler_flags(["cc"])
    assert "-mpopcnt" not in build.compiler_flags(["cc", "-U__x86_64__"])
    apple = tmp_path / "apple-cc"
    apple.write_text("#!/bin/sh\n")
    apple.chmod(0o755)
    for names, expected in (("x86_64", True), ("arm64", False), ("x86_64 arm64", False)):
        flags = [word for name in names.split() for word in ("-arch", name)]
        assert ("-mpopcnt" in build.compiler_flags([str(apple), *flags])) == expected


def test_a_kernel_is_compiled_again_if_a_file_that_it_imports_changes(build):
    kernels = {kernel.name: kernel for kernel in build.kernels()}
    names = {
        path.name for path in build.inputs_of(kernels["emgraph.cliques.fixed_size.pivoter_kernel"])
    }
    assert names >= {"pivoter_kernel.py", "long_counts.h", "state.pxd", "bits.h"}
    assert not names & {"digits.h", "sort_kernel.py"}


def test_every_extension_that_a_header_compiles_for_is_checked_at_run_time():
    targets = 0
    for header in (ROOT / "emgraph").rglob("*.h"):
        text = header.read_text()
        for target in re.findall(r'target\("([^"]+)"\)', text):
            assert set(target.split(",")) <= set(re.findall(r'cpu_supports\("(\w+)"\)', text))
            targets += 1
    assert targets
