"""Frozen dataclasses that are quick to define.

``dataclass(frozen=True)`` compiles six methods for each class, which took a twentieth of the time
for a small graph. A ``record`` shares its methods with all the others, and so is a little slower
to construct. ``replace`` and ``asdict`` work on it, and it compares, hashes and prints the same.
"""

from dataclasses import MISSING, FrozenInstanceError, dataclass, field
from typing import Any, NoReturn, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(cls: Class) -> Class:
    """Of ``field``'s options, only the defaults are honoured. A subclass must be a record too."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # Or else dataclass would inspect the signature.
    dataclass(init=False, repr=False, eq=False)(cls)
    for name, method in _METHODS.items():
        if name not in vars(cls):
            setattr(cls, name, method)
    return cls


def _init(self: Any, /, *values: Any, **named: Any) -> None:
    fields, kind = self.__dataclass_fields__, type(self).__name__
    given = dict(zip(fields, values, strict=False), **named)
    if len(given) < len(values) + len(named) or not given.keys() <= fields.keys():
        raise TypeError(f"{kind} takes {list(fields)}, not {len(values)} values and {list(named)}")
    for name, declared in fields.items():
        if name in given:
            value = given[name]
        elif declared.default is not MISSING:
            value = declared.default
        elif declared.default_factory is not MISSING:
            value = declared.default_factory()
        else:
            raise TypeError(f"{kind} needs {name!r}")
        object.__setattr__(self, name, value)
    if hasattr(self, "__post_init__"):
        self.__post_init__()


def _values(self: Any) -> tuple[Any, ...]:
    return tuple(getattr(self, name) for name in self.__dataclass_fields__)


def _equals(self: Any, other: Any) -> Any:
    return _values(self) == _values(other) if type(other) is type(self) else NotImplemented


def _repr(self: Any) -> str:
    shown = (f"{name}={getattr(self, name)!r}" for name in self.__dataclass_fields__)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _refuse_change(self: Any, name: str, value: Any = None) -> NoReturn:
    raise FrozenInstanceError(f"cannot change field {name!r}")


_METHODS = {
    "__init__": _init,
    "__eq__": _equals,
    "__hash__": lambda self: hash(_values(self)),
    "__repr__": _repr,
    "__setattr__": _refuse_change,
    "__delattr__": _refuse_change,
}
