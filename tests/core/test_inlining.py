"""A kernel that is not inlined into its dispatch calls each instruction, at many times the cost."""

import re
from pathlib import Path

import pytest

from pathfolio import _core


def test_no_vector_instruction_is_left_as_a_function():
    modules = set(re.findall(rb"core_arch3x86\d+([a-z]+)", Path(_core.__file__).read_bytes()))
    if not modules:
        pytest.skip("this build has no symbols of x86")
    assert not modules & {b"avx", b"fma"}
