"""`Pluggable` replaces the pickling methods that attrs adds. These fail if attrs changes."""

import copy
import functools

import attrs
import pytest

from warpframe.pluggable import Pluggable


@pytest.mark.parametrize("options", [{}, {"slots": False}, {"getstate_setstate": True}])
def test_state_beside_the_fields_survives_a_copy(options):
    @attrs.frozen(**options)
    class Parent(Pluggable):
        size: int = 1

    @attrs.frozen(**options)
    class Child(Parent):
        def __attrs_post_init__(self):
            object.__setattr__(self, "twice", 2 * self.size)

    copied = copy.deepcopy(Child(4))
    assert (copied.size, copied.twice) == (4, 8)


def test_an_authors_own_pickling_methods_are_kept():
    @attrs.frozen
    class Forgetful(Pluggable):
        size: int = 1

        def __getstate__(self):
            return {"size": 0}

    @attrs.frozen
    class Child(Forgetful):
        pass

    assert copy.deepcopy(Forgetful(4)).size == copy.deepcopy(Child(4)).size == 0


@pytest.mark.parametrize("slots", [True, False])
def test_a_cached_property_is_neither_computed_for_a_copy_nor_copied(slots):
    calls = []

    @attrs.frozen(slots=slots)
    class Costly(Pluggable):
        @functools.cached_property
        def table(self):
            calls.append("table")
            return len(calls)

    original = Costly()
    copy.deepcopy(original)
    assert calls == []
    assert (original.table, copy.deepcopy(original).table) == (1, 2)
