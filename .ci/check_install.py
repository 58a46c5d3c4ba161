"""Use an installed multireg that has no extras, from outside the checkout."""

import doctest
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import multireg

assert Path(multireg.__file__).is_relative_to(sys.prefix), multireg.__file__
assert files(multireg).joinpath("py.typed").is_file()
assert files(multireg).joinpath("_display/pages/planning.js").is_file()

readme = Path(sys.argv[1]).read_text(encoding="utf-8").replace("```", "")
example = doctest.DocTestParser().get_doctest(readme, {}, "README", None, 0)
outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
assert outcome.attempted > 0
assert outcome.failed == 0

command = [Path(sys.executable).with_name("multireg"), "analyze", "example"]
assert "R0" in subprocess.run(command, check=True, capture_output=True, text=True).stdout

try:
    multireg.datasets.load("example").multireg.plot.pyramid()
except ImportError as error:
    message = str(error)
else:
    message = "The plot worked without matplotlib."
assert "[plot]" in message, message
print("The installed package works with the required dependencies alone.")
