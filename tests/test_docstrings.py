"""Every public function and method has a docstring that names its parameters, and an example.

A keyword may be left to another public function that takes it, as in "the keywords are those of
``cliques``". A method's example may be part of its class's. test_docs.py runs the examples.
"""

import doctest
import inspect
import re

import pytest
from release.surface import LISTED_MEMBERS, parameters

import emgraph
import emgraph.external

EXPORTED = {
    name: getattr(module, name)
    for module in (emgraph, emgraph.external)
    for name in module.__all__
    if name != "__version__"
}


def is_inherited(kind, member):
    """A method that a class takes from a public base is checked there."""
    bases = [base for base in kind.__mro__[1:] if base in EXPORTED.values()]
    return any(getattr(base, member, None) is getattr(kind, member) for base in bases)


MEMBERS = {
    f"{name}.{member}": getattr(value, member)
    for name, value in EXPORTED.items()
    if inspect.isclass(value) and not issubclass(value, BaseException)
    for member in LISTED_MEMBERS.get(name, dir(value))
    if not member.startswith("_") and not is_inherited(value, member)
    if inspect.isfunction(getattr(value, member)) or isinstance(getattr(value, member), property)
}
PUBLIC = EXPORTED | MEMBERS
CALLED = ["Machine", "Model", *(name for name in PUBLIC if inspect.isfunction(PUBLIC[name]))]
"""What users call. Instances of the other classes are made by the library."""


def docstring(name):
    return inspect.cleandoc(PUBLIC[name].__doc__ or "")


def prose(name):
    return "".join(p for p in doctest.DocTestParser().parse(docstring(name)) if isinstance(p, str))


def example(name):
    return "".join(e.source for e in doctest.DocTestParser().get_examples(docstring(name)))


def kinds_of_parameters(name):
    found = parameters(PUBLIC[name])
    return {p: kind for p, kind, _ in found if p != "self" and not p.startswith("_")}


def explains(name, parameter, visited=()):
    text, kinds = prose(name), kinds_of_parameters(name)
    if parameter not in kinds:
        return False
    if re.search(rf"`\**{parameter}\b|^ *(\w+, )*{parameter}(, \w+)* ?:", text, re.M):
        return True
    cited = set(re.findall(r"``(?:\w+\.)*(\w+)``", text))
    return kinds[parameter] == "KEYWORD_ONLY" and any(
        explains(other, parameter, (*visited, name))
        for other in CALLED
        if other.rpartition(".")[2] in cited and other not in (name, *visited)
    )


def test_everything_public_has_a_docstring():
    assert [name for name in PUBLIC if not docstring(name)] == []


@pytest.mark.parametrize("name", CALLED)
def test_the_docstring_names_every_parameter(name):
    assert [p for p in kinds_of_parameters(name) if not explains(name, p)] == []


@pytest.mark.parametrize("name", CALLED)
def test_an_example_calls_it(name):
    owner, _, last = name.rpartition(".")
    assert re.search(rf"\b{last}\(", example(name) + (example(owner) if owner else ""))
