"""The progress bar: where it shows, and where it must stay silent."""

import io
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import multireg
from multireg import _progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def printed(monkeypatch):
    """What some work writes to this stderr, if a bar is due after ``delay`` seconds."""
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)

    def run(work, stderr, delay=0):
        with monkeypatch.context() as patch:
            patch.setattr(_progress, "_DELAY", delay)
            patch.setattr(sys, "stderr", stderr)
            work()
        return stderr.getvalue()

    return run


def project():
    multireg.project(multireg.datasets.synthetic(2), 50)


def test_a_terminal_sees_the_steps_of_a_projection(printed):
    text = printed(project, Terminal())
    assert "steps" in text
    assert "0/10" in text


def test_a_pipe_sees_nothing(printed):
    assert printed(project, io.StringIO()) == ""


def test_work_that_ends_before_the_delay_shows_nothing(printed):
    assert printed(project, Terminal(), delay=1e6).strip() == ""


def test_other_threads_show_nothing(printed):
    with ThreadPoolExecutor(1) as pool:
        assert printed(lambda: pool.submit(project).result(), Terminal()) == ""


def test_of_nested_loops_the_outer_has_the_bar(printed):
    def work():
        for _ in _progress.progress(range(2), "draws"):
            project()

    text = printed(work, Terminal())
    assert "draws" in text
    assert "steps" not in text


def test_a_loop_that_fails_does_not_silence_the_next(printed):
    def work():
        with pytest.raises(ZeroDivisionError):
            [1 / x for x in _progress.progress(range(2), "draws")]
        project()

    assert "steps" in printed(work, Terminal())
