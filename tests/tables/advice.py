"""Do what a refusal or a warning says, as a user would: paste its first option into the call."""

import ast
import re
import warnings

import multireg

_OPTION = re.compile(r"\b(columns|labels|rows|sum_over|cells|variable|sheet|decimal)=(?=[\[{'\"])")


def advised(message):
    """The first option in a message."""
    for match in _OPTION.finditer(message):
        rest = message[match.end() :]
        for end in re.finditer(r"[\]}'\"]", rest):
            try:
                return match[1], ast.literal_eval(rest[: end.end()])
            except (SyntaxError, ValueError):
                continue
    raise AssertionError(f"No option is advised in: {message}")


def following_advice(source, **options):
    """The table that the advice leads to, with neither refusal nor warning, and its options."""
    seen = []
    while len(seen) < 6:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", multireg.InputWarning)
                return multireg.read_table(source, **options), options
        except (multireg.InputError, multireg.InputWarning) as error:
            message = str(error)
        assert message not in seen, f"The advice gives the same error again: {message}"
        seen.append(message)
        name, value = advised(message)
        options[name] = options.get(name, {}) | value if isinstance(value, dict) else value
    raise AssertionError(f"The advice leads nowhere: {seen}")
