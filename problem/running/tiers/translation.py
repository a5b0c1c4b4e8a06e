"""Rewriting a kernel's source to work on `values`, to keep a `journal` and to be stoppable."""

import ast
import itertools
from collections.abc import Iterator
from typing import Any

_BITWISE = (ast.BitAnd, ast.BitOr, ast.BitXor, ast.RShift)
_WRAPPING = (ast.Sub, ast.USub, ast.Mult)
_UNSIGNED = ("uintp", "uint64", "uint32")


def translated(function: ast.FunctionDef) -> ast.Module:
    """The function alone, without decorators and types. It calls the names in `interpreter`."""
    function.decorator_list, function.returns = [], None
    for argument in function.args.args:
        argument.annotation = None
    return ast.fix_missing_locations(ast.Module([_Translator().visit(function)], []))


def _name(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def _call(function: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(_name(f"_tier_{function}"), list(arguments), [])


def _indices(node: ast.Subscript) -> list[ast.expr]:
    indices = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
    return [_without_cast(index) for index in indices]


def _without_cast(index: ast.expr) -> ast.expr:
    """An index is made unsigned only to spare the machine code a test."""
    match index:
        case ast.Call(ast.Attribute(ast.Name("np"), kind), [number]) if kind in _UNSIGNED:
            return number
    return index


def _has_slice(indices: list[ast.expr]) -> bool:
    return any(isinstance(index, ast.Slice) for index in indices)


def _chain(array: ast.expr, indices: list[ast.expr]) -> ast.expr:
    for index in indices:
        array = ast.Subscript(array, index, ast.Load())
    return array


def _key(indices: list[ast.expr]) -> ast.expr:
    """Indices with slices, as an expression."""
    key = indices[0] if len(indices) == 1 else ast.Tuple(indices, ast.Load())
    return ast.Subscript(_name("_tier_key"), key, ast.Load())


class _Translator(ast.NodeTransformer):
    def __init__(self) -> None:
        self._temporaries = (f"_tier_{number}" for number in itertools.count())

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        if not isinstance(node.ctx, ast.Load):
            raise NotImplementedError("a loop variable in an array")
        array, indices = self.visit(node.value), [*map(self.visit, _indices(node))]
        if not _has_slice(indices):
            return _chain(array, indices)
        return _call("sliced", array, _key(indices))

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        value, steps = self.visit(node.value), []
        if len(node.targets) > 1:
            steps.append(
                ast.Assign([ast.Name(name := next(self._temporaries), ast.Store())], value)
            )
            value = _name(name)
        return [*steps, *(step for target in node.targets for step in self._assign(target, value))]

    def visit_AnnAssign(self, node: ast.AnnAssign) -> list[ast.stmt]:
        return [*self._assign(node.target, self.visit(node.value))] if node.value else [ast.Pass()]

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        """The target's indices are computed once, as one may draw a random number."""
        steps: list[ast.stmt] = []

        def once(part: ast.expr) -> ast.expr:
            if not any(isinstance(inner, ast.Call) for inner in ast.walk(part)):
                return part
            name = next(self._temporaries)
            steps.append(ast.Assign([ast.Name(name, ast.Store())], self.visit(part)))
            return _name(name)

        target = node.target
        if isinstance(target, ast.Subscript):
            array, indices = once(target.value), [*map(once, _indices(target))]
            target.value, target.slice = array, ast.Tuple(indices, ast.Load())
        elif isinstance(target, ast.Attribute):
            target.value = once(target.value)
        old = ast.parse(ast.unparse(target), mode="eval").body  # a copy that is read
        return [*steps, *self._assign(target, self.visit(ast.BinOp(old, node.op, node.value)))]

    def _assign(self, target: ast.expr, value: ast.expr) -> Iterator[ast.stmt]:
        match target:
            case ast.Tuple(parts) if not all(isinstance(part, ast.Name) for part in parts):
                names = [next(self._temporaries) for _ in parts]
                unpacked = ast.Tuple([ast.Name(name, ast.Store()) for name in names], ast.Store())
                yield ast.Assign([unpacked], value)
                for part, name in zip(parts, names, strict=True):
                    yield from self._assign(part, _name(name))
            case ast.Subscript():
                array, indices = self.visit(target.value), [*map(self.visit, _indices(target))]
                if _has_slice(indices):
                    yield ast.Expr(_call("store_by_numpy", array, _key(indices), value))
                else:
                    yield ast.Expr(_call("store", _chain(array, indices[:-1]), indices[-1], value))
            case ast.Attribute(record, field):
                yield ast.Expr(_call("store_field", self.visit(record), ast.Constant(field), value))
            case _:
                yield ast.Assign([target], value)

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        """Sums and products never overflow, except on purpose where their bits are used."""
        self.generic_visit(node)
        if isinstance(node.op, _BITWISE):
            node.left, node.right = (
                _call("wrapped", side) if isinstance(getattr(side, "op", 0), _WRAPPING) else side
                for side in (node.left, node.right)
            )
        return _call("wrapped", node) if isinstance(node.op, ast.LShift) else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        return _call("inverted", node.operand) if isinstance(node.op, ast.Invert) else node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        """A comparison is five times as fast as Python's `min` and `max`."""
        self.generic_visit(node)
        match node:
            case ast.Call(ast.Name("min" | "max" as function), [first, second], []):
                a, b = next(self._temporaries), next(self._temporaries)
                second_wins = ast.Compare(
                    ast.NamedExpr(ast.Name(a, ast.Store()), first),
                    [ast.Gt() if function == "min" else ast.Lt()],
                    [ast.NamedExpr(ast.Name(b, ast.Store()), second)],
                )
                return ast.IfExp(second_wins, _name(b), _name(a))
        return node

    def visit_For(self, node: ast.For | ast.While) -> Any:
        """Now and then, a loop asks whether it may go on."""
        self.generic_visit(node)
        due = _call("is_due")
        node.body.insert(0, ast.If(due, [ast.Expr(_call("poll"))], []))
        return node

    visit_While = visit_For
