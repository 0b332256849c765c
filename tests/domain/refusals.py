"""Short ways to see why a problem is refused."""

import pytest

from lotwise import InputError
from lotwise.domain.codec import problem_from_dict


def faults_of(build, *args, **fields):
    """The messages by path."""
    with pytest.raises(InputError) as refusal:
        build(*args, **fields)
    found = dict(refusal.value.faults)
    assert len(found) == len(refusal.value.faults), refusal.value
    return found


def only_fault(source, **fields):
    """Of plain data, or of a builder called with these fields: its one fault as "path: message"."""
    found = faults_of(source, **fields) if callable(source) else faults_of(problem_from_dict, source)
    ((path, message),) = found.items()
    return f"{path}: {message}"
