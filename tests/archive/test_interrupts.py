import signal

import pytest
from xarray.backends import locks

import warpframe as wf


@pytest.fixture
def _default_ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_default_ctrl_c")
def test_ctrl_c_as_xarray_lets_go_of_its_lock_does_not_leave_it_held(tmp_path, monkeypatch):
    presses = [signal.SIGINT]

    def press_then_release(self, *_):
        if presses:
            signal.raise_signal(presses.pop())
        self.release()

    def acquire_or_fail(self):
        assert self.acquire(blocking=False), "this would hang"

    monkeypatch.setattr(locks.CombinedLock, "__enter__", acquire_or_fail)
    monkeypatch.setattr(locks.CombinedLock, "__exit__", press_then_release)
    experiment = wf.Experiment(seed=1, paths=2, grid=3, samplers={"cdh": {}})
    with pytest.raises(KeyboardInterrupt):
        experiment.run(tmp_path / "out.nc")
    assert not (tmp_path / "out.nc").exists()
    experiment.run(tmp_path / "out.nc").close()
