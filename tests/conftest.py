import functools
import gc
import sys
import uuid
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from tests import warm_workers
from warpframe.cli.app import main
from warpframe.experiment.execution import worker
from warpframe.registry.lookup import plugins

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # so that each full collection need not search every library and test again


@pytest.fixture(scope="session")
def worker_server():
    """The address of a server of warm workers, where the system can have one."""
    if sys.platform != "linux":
        yield None
        return
    with warm_workers.running_server(address := f"\0warpframe-{uuid.uuid4()}"):
        yield address


@pytest.fixture(autouse=True)
def _warm_workers(request, worker_server):
    with pytest.MonkeyPatch.context() as patch:
        if worker_server and not request.node.get_closest_marker("fresh_workers"):
            patch.setattr(
                worker, "_spawn", functools.partial(warm_workers.WarmProcess, worker_server)
            )
        yield


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data are not beside this checkout, in ../shared/data")
    return folder


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture(autouse=True)
def _forget_registered_plugins(tmp_path_factory):
    before, folders, modules = list(plugins().loaded), list(sys.path), set(sys.modules)
    yield
    sys.path[:] = folders
    for name in sys.modules.keys() - modules:
        file = getattr(sys.modules[name], "__dict__", {}).get("__file__") or ""
        if file.startswith(str(tmp_path_factory.getbasetemp())):
            del sys.modules[name]
    for plugin in plugins().loaded:
        if plugin not in before:
            plugins().remove(plugin.source)


@pytest.fixture
def write(tmp_path):
    """Save text or bytes as a file, and give its path."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def client(worker_server):
    """A real scheduler and two worker processes, on loopback."""
    import dask
    import distributed

    # Left as they are, these monitors take a tenth of a core for the rest of the session.
    quiet = {
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "10s",
        "distributed.admin.system-monitor.gil.enabled": False,
        "distributed.worker.memory.monitor-interval": "10s",
        "distributed.worker.profile.enabled": False,
    }
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        dask.config.set(quiet),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        if worker_server:
            client.run(warm_workers.use_server, worker_server)
        yield client
