"""Reads the text of PTX into functions, variables and statements."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

_IGNORED = re.compile(
    r"//.*|^\s*\.(?:version|target|address_size|loc|file|maxntid|minnctapersm|pragma|noreturn)\b.*",
    re.MULTILINE,
)
_LINKAGE = r"(?:\.(?:visible|weak|extern)\s+)*"
_HEAD = re.compile(
    rf"\s*{_LINKAGE}\.(entry|func)\s*(?:\(([^)]*)\))?\s*([\w$]+)\s*(?:\(([^)]*)\))?\s*([{{;])"
)
_PIECE = re.compile(r"\s*(?:([{}])|([\w$]+):|([^;]+);)")
_VARIABLE = re.compile(
    rf"{_LINKAGE}\.(shared|global|const|local|param) (?:\.align (\d+) )?\.[a-z](\d+) "
    r"(?:\.ptr (?:\.global )?\.align \d+ )?([\w$]+)(?:\[(\d*)\])?(?: = \{?([^}]*)\}?)?"
)
_STATEMENT = re.compile(r"(?:@(!?[%\w$]+) )?([\w.:]+) ?(.*)")
_OPERAND = re.compile(r"\{[^}]*\}|\([^)]*\)|[^,\s][^,]*")


class UnknownPtx(NotImplementedError):
    """PTX that the translation does not cover. Nothing is ever guessed or passed over."""


class Variable(NamedTuple):
    space: str
    name: str
    alignment: int
    item_size: int
    count: int  # 0 for shared memory whose size the launch gives
    values: list[str]

    @property
    def size(self):
        return self.item_size * self.count


class Statement(NamedTuple):
    opcode: str  # or ":" for a label, which is then the one operand
    operands: list[str]
    guard: str | None = None


@dataclass
class Function:
    is_kernel: bool
    parameters: list[Variable]  # the result first, if there is one
    variables: list[Variable] = field(default_factory=list)
    body: list[Statement] = field(default_factory=list)


class Module(NamedTuple):
    functions: dict[str, Function]
    variables: list[Variable]


def items_of(group):
    """Return what a {vector} or a (list) holds. Anything else is its own one item."""
    return _OPERAND.findall(group[1:-1]) if group[0] in "{(" else [group]


def parse(text):
    text, module, at = _IGNORED.sub("", text).rstrip("\0 \n\t"), Module({}, []), 0
    while at < len(text):
        if head := _HEAD.match(text, at):
            kind, result, name, parameters, ending = head.groups()
            declared = [
                _variable(each)
                for each in f"{result or ''},{parameters or ''}".split(",")
                if each.strip()
            ]
            function, at = Function(kind == "entry", declared), head.end()
            if ending == "{":
                module.functions[name] = function
                at = _read_body(text, at, function)
        else:
            declaration = text[at : text.index(";", at)]
            module.variables.append(_variable(declaration))
            at += len(declaration) + 1
    return module


def _variable(text):
    match = _VARIABLE.fullmatch(" ".join(text.split()))
    if not match:
        raise UnknownPtx(f"unknown declaration: {text.strip()}")
    space, alignment, bits, name, count, values = match.groups()
    size, count = int(bits) // 8, 1 if count is None else int(count or 0)
    values = values.split(", ") if values else []
    return Variable(space, name, int(alignment or size), size, count, values)


def _read_body(text, at, function):
    """Registers need no declaring, and names in inner scopes never outlive them, so both go."""
    depth = 1
    while depth:
        piece = _PIECE.match(text, at)
        (brace, label, line), at = piece.groups(), piece.end()
        if brace:
            depth += 1 if brace == "{" else -1
        elif label:
            function.body.append(Statement(":", [label]))
        elif not line.startswith("."):
            guard, opcode, operands = _STATEMENT.fullmatch(" ".join(line.split())).groups()
            operands = [each.strip() for each in _OPERAND.findall(operands)]
            function.body.append(Statement(opcode, operands, guard))
        elif not line.startswith(".reg"):
            function.variables.append(_variable(line))
    return at
