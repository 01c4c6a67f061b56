"""A record must behave as the frozen dataclass that it stands in for."""

import pickle
from dataclasses import FrozenInstanceError, asdict, dataclass, field, replace

import pytest

from emgraph.records import record


def declared(decorator):
    @decorator
    class Base:
        name: str
        sizes: tuple = field(default_factory=tuple)

        def __post_init__(self):
            object.__setattr__(self, "name", self.name.lower())

    @decorator
    class Derived(Base):
        count: int = 0

    return Base, Derived


@record
class Point:
    x: int


@pytest.mark.parametrize("decorator", [record, dataclass(frozen=True)], ids=["record", "dataclass"])
def test_it_does_what_a_frozen_dataclass_does(decorator):
    base, derived = declared(decorator)
    one = derived("A", count=2)
    assert repr(one) == "declared.<locals>.Derived(name='a', sizes=(), count=2)"
    assert asdict(replace(one, sizes=(1,))) == {"name": "a", "sizes": (1,), "count": 2}
    assert one == derived("a", (), 2) != derived("a") != base("a")
    assert hash(one) == hash(("a", (), 2))
    for change in (lambda: setattr(one, "count", 3), lambda: delattr(one, "count")):
        with pytest.raises(FrozenInstanceError):
            change()
    for values, named in [((), {}), ("a", {"name": "b"}), ("a", {"novel": 1}), ("abcd", {})]:
        with pytest.raises(TypeError):
            derived(*values, **named)


def test_it_pickles():
    assert pickle.loads(pickle.dumps(Point(1))) == Point(1)
