"""What lifetimes and models share: symbols always, with numbers riding beside them."""

from __future__ import annotations

import copy
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Generic, Self, TypeVar

import numpy as np
import sympy as sp

from ..errors import InputError, unknown
from ..numerics.compiler.kernel import Kernel
from ..numerics.programs.arrays import Array, Values, chunks
from ..numerics.programs.rounding import as_typed
from .parameter import Domain, Given, Parameter, Reference
from .symbols import State, SymbolTable

Structure = TypeVar("Structure")
ROWS_AT_ONCE = 16_384
_MOST_STRUCTURES = 512
_structures: OrderedDict[Hashable, Any] = OrderedDict()
_structures_lock = threading.Lock()


@dataclass(frozen=True)
class Batch(Generic[Structure]):
    """Rows that share one structure."""

    structure: Structure
    values: Values
    rows: slice | Array
    count: int
    argument: Any


class Parametric(Generic[Structure]):
    """Immutable. Symbolic work is cached by form and signs, so new numbers cost none."""

    own_parameters: dict[str, Parameter]
    given: dict[str, Any]
    form: Any
    """Everything besides the parameters' values that the formulas depend on."""

    def _build(self, table: SymbolTable) -> Structure:
        raise NotImplementedError

    def _reserved_names(self) -> tuple[str, ...]:
        return ()

    def _validate(self, changed: Mapping[str, Given]) -> None:
        """Checks that involve several values."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The declaration of each parameter: its name, symbol, meaning and domain."""
        return tuple(self.parameters_by_name().values())

    @property
    def values(self) -> Mapping[str, Any]:
        """The numbers, arrays and expressions given so far, by name."""
        plain = {k: float(v) if isinstance(v, np.float64) else v for k, v in self.given.items()}
        return MappingProxyType(plain)

    def with_values(self, values: Mapping[Any, Any] | None = None, /, **named: Given) -> Self:
        """A copy with these values. Arrays broadcast together; None leaves a symbol."""
        given = {getattr(key, "name", key): value for key, value in (values or {}).items()} | named
        changed = copy.copy(self)
        changed._bind({self.full_name(name): value for name, value in given.items()})
        return changed

    def full_name(self, name: str) -> str:
        """The parameter that a short name stands for, as "shape" does for "lifetime.shape"."""
        if name in self.own_parameters or name in self.user_symbols():
            return name
        found = [full for full in self.own_parameters if full.endswith(f".{name}")]
        if found[1:]:
            raise InputError(f"{name} could be {' or '.join(found)}. Name it in full.")
        return found[0] if found else name

    def _bind(self, given: Mapping[str, Given]) -> None:
        known = self.parameters_by_name()
        self.given = dict(self.given)
        for name, value in given.items():
            if name not in known:
                raise unknown("parameter", name, known)
            if value is None:
                value = known[name].default
            if value is None:
                self.given.pop(name, None)
            elif (
                isinstance(value, sp.Symbol) and value.name == name and name in self.own_parameters
            ):
                self.given.pop(name, None)
                self.own_parameters = self.own_parameters | {
                    name: replace(known[name], symbol=name, own=value)
                }
            else:
                self.given[name] = known[name].checked(value, self.own_parameters)
        self.batch_shape()
        self._validate(given)

    def user_symbols(self) -> dict[str, Parameter]:
        found: dict[str, Parameter] = {}
        for name, value in self.given.items():
            if type(value) is not np.float64 and isinstance(value, sp.Expr):
                owner = self.own_parameters.get(name) or Parameter(name, name, "a parameter")
                for symbol in sorted(value.free_symbols, key=str):
                    if symbol.name not in self.own_parameters and not isinstance(symbol, Reference):
                        like = (
                            owner
                            if value.is_Symbol
                            else Parameter("", "", "a parameter", Domain.SIGNED)
                        )
                        example = -1.0 if symbol.is_negative else like.example
                        declared = Parameter(
                            symbol.name, symbol.name, like.meaning, like.domain, example
                        )
                        found.setdefault(symbol.name, declared)
        return found

    def parameters_by_name(self) -> dict[str, Parameter]:
        return self.own_parameters | self.user_symbols()

    def missing_names(self) -> list[str]:
        return [name for name in self.parameters_by_name() if name not in self.given]

    def batch_shape(self, *others: Any) -> tuple[int, ...]:
        arrays = {k: v for k, v in self.given.items() if isinstance(v, np.ndarray)}
        if not arrays and not others:
            return ()
        try:
            return np.broadcast_shapes(*(v.shape for v in arrays.values()), *map(np.shape, others))
        except ValueError:
            shapes = [f"{name} {value.shape}" for name, value in arrays.items()]
            shapes += [f"the argument {np.shape(other)}" for other in others]
            raise InputError(
                f"the arrays do not broadcast together: {', '.join(shapes)}. Give them one length."
            ) from None

    def first_row(self) -> dict[str, Any]:
        """One number for each parameter: its first, or an example where it has none."""
        row = {}
        for name, parameter in self.parameters_by_name().items():
            value = self.given.get(name, np.float64(parameter.example))
            row[name] = value.flat[0] if isinstance(value, np.ndarray) else value
        return row

    def structure(self, row: Mapping[str, Array] | None = None) -> Structure:
        """The symbolic structure for a row."""
        row = self.first_row() if row is None else row
        parameters = self.parameters_by_name()
        states = tuple(_state(parameter, row[name]) for name, parameter in parameters.items())
        key = (type(self), self.form, tuple((p.name, p.own) for p in parameters.values()), states)

        def build() -> Structure:
            table = SymbolTable(
                list(parameters.values()), states, self._reserved_names(), self.user_symbols()
            )
            return self._build(table)

        return _cached(key, build)

    def symbol_values(self, structure: Any, row: Mapping[str, Array]) -> Values:
        return {symbol: row[name] for name, symbol in structure.table.inputs.items()}

    def numbers(self) -> dict[str, Any]:
        """Every parameter whose number is known, with expressions worked out."""
        numbers = {k: v for k, v in self.given.items() if not isinstance(v, sp.Expr)}
        waiting = {k: v for k, v in self.given.items() if isinstance(v, sp.Expr)}
        for name, formula in [*waiting.items()] * len(waiting):
            symbols = formula.free_symbols
            if name not in numbers and all(symbol.name in numbers for symbol in symbols):
                values = {symbol: numbers[symbol.name] for symbol in symbols}
                with np.errstate(all="ignore"):
                    value = Kernel([as_typed(formula)], {})(values)[0]
                numbers[name] = self.parameters_by_name()[name].checked(value)
        return numbers

    def batches(self, argument: Any = None) -> tuple[tuple[int, ...], Iterator[Batch[Structure]]]:
        """The broadcast shape, and its rows in bounded groups that share a structure."""
        if missing := self.missing_names():
            raise InputError(
                f"no value for {', '.join(missing)}. Give {'each' if missing[1:] else 'it'} a "
                "number."
            )
        shape = self.batch_shape() if argument is None else self.batch_shape(argument)
        return shape, self._groups(shape, argument)

    def _groups(self, shape: tuple[int, ...], argument: Array) -> Iterator[Batch[Structure]]:
        def flat(value: Any) -> Any:
            return np.broadcast_to(value, shape).reshape(-1) if np.ndim(value) else value

        if not shape:
            structure = self.structure(self.given)
            yield Batch(
                structure, self.symbol_values(structure, self.given), slice(0, 1), 1, argument
            )
            return
        arrays = {k: flat(v) for k, v in self.given.items() if isinstance(v, np.ndarray)}
        parameters, argument = self.parameters_by_name(), flat(argument)
        for chunk in chunks(int(np.prod(shape)), ROWS_AT_ONCE):
            signed = [
                v[chunk] for k, v in arrays.items() if parameters[k].domain is not Domain.REAL
            ]
            for rows, count in _same_signs(signed, chunk):
                here = self.given | {name: array[rows] for name, array in arrays.items()}
                structure = self.structure(here | {name: here[name][0] for name in arrays})
                part = argument[rows] if np.ndim(argument) else argument
                yield Batch(structure, self.symbol_values(structure, here), rows, count, part)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Parametric) or type(other) is not type(self):
            return NotImplemented
        return (
            self.form == other.form
            and self.own_parameters.keys() == other.own_parameters.keys()
            and self.given.keys() == other.given.keys()
            and all(np.array_equal(value, other.given[name]) for name, value in self.given.items())
        )

    def __hash__(self) -> int:
        return hash((type(self), self.form))


def _state(parameter: Parameter, value: Any) -> State:
    if isinstance(value, sp.Expr):
        return value
    if parameter.domain is Domain.REAL:
        return None
    return 1 if value > 0 else -1 if value < 0 else 0


def _same_signs(arrays: list[Array], chunk: slice) -> Iterator[tuple[slice | Array, int]]:
    mixed = [np.sign(array) for array in arrays if not array.min() > 0]
    if not mixed:
        yield chunk, chunk.stop - chunk.start
        return
    group = np.zeros(chunk.stop - chunk.start, dtype=int)
    for signs in mixed:
        _, group = np.unique(3 * group + signs.astype(int), return_inverse=True)
    for number in range(group.max() + 1):
        rows = np.flatnonzero(group == number)
        yield rows + chunk.start, rows.size


def _cached(key: Any, build: Callable[[], Structure]) -> Structure:
    found = _structures.get(key)
    if found is None:
        found = build()
        with _structures_lock:
            _structures[key] = found
            if len(_structures) > _MOST_STRUCTURES:
                _structures.popitem(last=False)
    return found


def adopt_hooks(cls: type, **renamed: str) -> None:
    """Subclasses written for release 0.1 define their hooks under underscored names."""
    for old, new in renamed.items():
        if old in vars(cls):
            setattr(cls, new, vars(cls)[old])


def unbatched(flat: Array, shape: tuple[int, ...]) -> Any:
    """Rows back in the caller's shape: a plain Python value if there were no arrays."""
    return flat.reshape(shape) if shape else flat.item()


def shown(value: Any) -> str:
    """A value, for a repr or a table."""
    if isinstance(value, np.ndarray):
        return f"<{value.size} values from {value.min():.6g} to {value.max():.6g}>"
    return str(value) if isinstance(value, sp.Expr) else f"{value:.12g}"
