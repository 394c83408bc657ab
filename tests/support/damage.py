"""Damaged copies of a sound file, and what a reader says of bad input."""

from contextlib import suppress

import pytest
from hypothesis import strategies as st

from standpipe.model.problems import InputError

_SPLINTERS = [
    *(b"", b"\n", b",", b";", b'"', b" ", b"-", b".", b"0", b"9999999999", b"1e999", b"nan"),
    *(b"[", b"]", b"{}", b"null", b"<", b"/", b"\x00", b"\xff", b"\\ud800", "²".encode()),
]


def damaged(sample):
    """Any bytes at all, or the sample with a few stretches replaced."""
    edit = st.tuples(st.integers(0, len(sample)), st.integers(0, 12), st.sampled_from(_SPLINTERS))

    def apply(edits):
        data = sample
        for start, length, splinter in edits:
            data = data[:start] + splinter + data[start + length :]
        return data

    edited = st.lists(edit, min_size=1, max_size=4).map(apply)
    return st.one_of(edited, st.binary(max_size=60))


def value_or_refusal(read, *arguments):
    """None if the input is refused. Any other exception fails the test."""
    with suppress(InputError):
        return read(*arguments)
    return None


def refusal(read, *arguments, **options):
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)
