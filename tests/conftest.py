import signal
import sysconfig
from pathlib import Path

import pytest

import emgraph

ROOT = Path(__file__).resolve().parent.parent


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_collection_modifyitems(config, items):
    """Leave out the slow tests, unless they are asked for by flag, by marker or by name."""
    if config.option.slow or config.option.markexpr or any("::" in arg for arg in config.args):
        return
    config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
    items[:] = [item for item in items if not item.get_closest_marker("slow")]


def pytest_sessionstart(session):
    """Refuse to test kernels that are missing, or older than their source."""
    package = Path(emgraph.__file__).parent
    for source in package.rglob("*_kernel.py"):
        built = source.with_suffix(sysconfig.get_config_var("EXT_SUFFIX"))
        headers = [*package.glob("*.pxd"), *source.parent.glob("*.pxd"), *source.parent.glob("*.h")]
        changed = max(int(path.stat().st_mtime) for path in (source, *headers))
        if not built.exists() or built.stat().st_mtime < changed:
            pytest.exit(f"{source.name} is not compiled, or is stale. Run scripts/test.", 1)


@pytest.fixture
def default_signals():
    """Python's usual handlers. A background shell ignores SIGINT, and nohup ignores SIGHUP."""
    usual = {signal.SIGINT: signal.default_int_handler}
    usual |= dict.fromkeys([signal.SIGTERM, signal.SIGHUP], signal.SIG_DFL)
    inherited = {number: signal.signal(number, handler) for number, handler in usual.items()}
    yield
    for number, handler in inherited.items():
        signal.signal(number, handler)


@pytest.fixture(scope="session")
def shared_graphs():
    """The folder of public graphs with known answers, where it lies beside the checkout."""
    folder = ROOT.parent / "shared" / "graphs"
    if not (folder / "expected.tsv").exists():
        pytest.skip("the public graphs are not beside the checkout, in ../shared/graphs")
    return folder
