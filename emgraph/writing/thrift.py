"""Thrift's compact encoding, as far as Parquet's footers and page headers need it.

A struct is a dict from field number to (type, value), and a list is (element type, values).
Integers stay in their zigzag form, which for those that are not negative is twice the value.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any, TypeAlias

TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT = range(1, 13)
Struct: TypeAlias = dict[int, tuple[int, Any]]


def decode(data: Iterator[int], kind: int = STRUCT) -> Any:
    """Take one value of the given type from a stream of bytes."""
    if kind in (TRUE, FALSE, BYTE):
        return next(data)
    if kind in (I16, I32, I64):
        value = shift = 0
        while (byte := next(data)) & 0x80:
            value |= (byte & 0x7F) << shift
            shift += 7
        return value | byte << shift
    if kind in (DOUBLE, BINARY):
        return bytes(islice(data, 8 if kind == DOUBLE else decode(data, I64)))
    if kind in (LIST, SET):
        size, element = divmod(next(data), 16)
        size = decode(data, I64) if size == 15 else size
        return element, [decode(data, element) for _ in range(size)]
    if kind != STRUCT:
        raise ValueError(f"Thrift type {kind} does not occur in Parquet")
    return dict(fields(data))


def fields(data: Iterator[int]) -> Iterator[tuple[int, tuple[int, Any]]]:
    """The fields of a struct, each decoded only when it is asked for."""
    number = 0
    while header := next(data):
        step, kind = divmod(header, 16)
        number = number + step if step else decode(data, I16) // 2
        yield number, (kind, None if kind in (TRUE, FALSE) else decode(data, kind))


def encode(value: Any, kind: int = STRUCT) -> bytes:
    """The inverse of ``decode``."""
    if kind in (TRUE, FALSE, BYTE):
        return b"" if value is None else bytes([value])
    if kind in (I16, I32, I64):
        groups = [value >> shift & 0x7F for shift in range(0, value.bit_length() or 1, 7)]
        return bytes([group | 0x80 for group in groups[:-1]] + groups[-1:])
    if kind in (DOUBLE, BINARY):
        return value if kind == DOUBLE else encode(len(value), I64) + value
    if kind in (LIST, SET):
        element, values = value
        return list_header(element, len(values)) + b"".join(encode(v, element) for v in values)
    return encode_fields(value) + b"\0"


def encode_fields(struct: Struct, previous: int = 0) -> bytes:
    """The fields of a struct that follow field ``previous``, without the struct's end mark."""
    parts = []
    for number, (kind, value) in sorted(struct.items()):
        parts += [field_header(number, kind, previous), encode(value, kind)]
        previous = number
    return b"".join(parts)


def field_header(number: int, kind: int, previous: int) -> bytes:
    if number - previous <= 15:
        return bytes([(number - previous) << 4 | kind])
    return bytes([kind]) + encode(2 * number, I16)


def list_header(element: int, size: int) -> bytes:
    if size < 15:
        return bytes([size << 4 | element])
    return bytes([0xF0 | element]) + encode(size, I64)
