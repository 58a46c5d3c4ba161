"""The ``multireg`` command."""

import warnings
from collections.abc import Sequence

from multireg._cli import terminal
from multireg._cli.arguments import parser
from multireg._cli.flags import with_flags
from multireg._errors import InputError, InputWarning


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. Bad usage exits with 2, as argparse does."""
    with terminal.plain_output():
        args = parser().parse_args(argv)
        if args.strict:
            warnings.simplefilter("error", InputWarning)
        try:
            args.run(args)
        except InputWarning as doubt:
            terminal.say("error", f"{with_flags(str(doubt))}\nWithout --strict, this is a warning.")
        except (InputError, ImportError) as error:
            terminal.say("error", str(error))
        except OSError as error:
            named = error.filename is not None and error.strerror
            terminal.say("error", f"{error.filename}: {error.strerror}." if named else str(error))
        except RuntimeError as error:
            if not str(error).startswith("NetCDF:"):
                raise
            terminal.say("error", f"{error}. The source may be damaged.")
        except MemoryError:
            terminal.say("error", "Out of memory. Work in pieces with --chunks, such as draw=100.")
        except KeyboardInterrupt:
            return 130
        else:
            return 0
        return 1
