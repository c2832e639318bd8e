"""Translates a kernel's PTX into the machine's instructions.

Calls are pasted in, constants become read-only registers, and a few instructions become several,
of which only one is counted.
"""

import re
from collections import defaultdict
from itertools import count

import numpy as np

from tests.simulation import machine
from tests.simulation.ordering import Stretch, in_running_order
from tests.simulation.ptx import UnknownPtx, items_of

_SPECIAL = [f"%{name}.{axis}" for name in ("tid", "ntid", "ctaid", "nctaid") for axis in "xyz"]
_SPECIAL += ["%laneid", "local memory"]  # as in machine.h
_NUMBER = re.compile(r"-?(?:0x[0-9A-F]+|\d+)U?|0[fd][0-9A-F]+", re.IGNORECASE)
_UNMODELLED_SPECIAL = re.compile(r"%(?!(?:r|rd|rs|f|fd|p|h|hh)\d+$|SPL?$|temp|tmp)")
_TYPE = re.compile(r"[busfz]\d+|pred")
# One thread runs at a time, in one memory, and rounds to nearest, so these change nothing.
_MOOT = {"global", "local", "param", "const", "nc", "volatile", "relaxed", "gpu", "cta", "gl"}
_MOOT |= {"uni", "sync", "aligned", "rn", "approx", "full"}
_COPIES = ("mov", "selp", "ld", "st")  # for which a float is only bits
_ROUNDINGS = ("rni", "rzi", "rmi", "rpi")
_UNSIGNED_ORDER = {"lo": "lt", "ls": "le", "hi": "gt", "hs": "ge"}


def number(text):
    """Return a literal's bits."""
    if text[:2].lower() in ("0f", "0d"):
        return int(text[2:], 16)
    return int(text.rstrip("U"), 0) % 2**64


def _plain(opcode):
    """Return an opcode's parts as the machine names them."""
    name, *parts = (part for part in opcode.split(".") if part not in _MOOT)
    if "ftz" in parts:
        parts = ["z32" if part == "f32" else part for part in parts if part != "ftz"]
    for i, part in enumerate(parts):
        if part == "pred":  # only its lowest bit is ever read
            parts[i] = "u32"
        elif (
            _TYPE.fullmatch(part) and (part[0] == "b" or (name in _COPIES and part[0] == "f"))
        ) or (name in ("mov", "selp") and part[0] == "s"):
            parts[i] = f"u{part[1:]}"
        elif name == "setp":
            parts[i] = _UNSIGNED_ORDER.get(part, part)
    return [name, *parts]


def _share_registers(stretches):
    """Renumber the registers, and return how many are needed.

    PTX has one for every value. Those that one stretch keeps to itself can be used again, which
    keeps a warp in the CPU's first cache.
    """
    homes, last_uses = defaultdict(set), {}
    for stretch in stretches:
        for place, each in enumerate(stretch.code):
            for register in (*each.operands, each.guard):
                homes[register].add(stretch)
                last_uses[register] = place
    numbers, spare, fresh = {}, [], count(len(_SPECIAL))
    for stretch in stretches:
        for place, each in enumerate(stretch.code):
            used = {r for r in (*each.operands, each.guard) if r >= len(_SPECIAL)}
            own = {r for r in used if len(homes[r]) == 1}
            for register in [r for r in used if r not in numbers]:
                numbers[register] = spare.pop() if spare and register in own else next(fresh)
            spare += [numbers[register] for register in own if last_uses[register] == place]
            *operands, guard = (numbers.get(r, r) for r in (*each.operands, each.guard))
            stretch.code[place] = each._replace(operands=operands, guard=guard)
    return next(fresh)


class _Space:
    """Memory that variables are laid out in."""

    size = 0

    def place(self, variable):
        start = self.size + -self.size % variable.alignment
        self.size = start + variable.size
        return start


class Assembler:
    def __init__(self, module, name, addresses):
        """`addresses` says where the module's global variables are."""
        self.module, kernel = module, module.functions[name]
        self.registers = defaultdict(count(len(_SPECIAL)).__next__)
        self.registers.update({special: i for i, special in enumerate(_SPECIAL)})
        self.constants = defaultdict(count(-1, -1).__next__)
        self.shared, self.local, parameters = _Space(), _Space(), _Space()
        self.parameters = [(parameters.place(each), each.size) for each in kernel.parameters]
        self.symbols = {symbol: (None, address) for symbol, address in addresses.items()}
        for each, (start, _) in zip(kernel.parameters, self.parameters, strict=True):
            self.symbols[each.name] = None, machine.parameter_address() + start
        functions = [kernel, *(each for each in module.functions.values() if not each.is_kernel)]
        self._place_variables(module.variables, functions)
        self.stretches, self.labels = [Stretch()], defaultdict(Stretch)
        self.scope, self.scopes, self.guard = "", count(), None
        self._translate(kernel)

    def _place_variables(self, outer, functions):
        operands = " ".join(" ".join(line.operands) for each in functions for line in each.body)
        used = set(re.findall(r"[\w$]+", operands))
        variables = [*outer, *(variable for each in functions for variable in each.variables)]
        # Of two with one name the larger serves both, and memory that a launch sizes comes last.
        for each in sorted(variables, key=lambda variable: -variable.size):
            if each.name in self.symbols or each.name not in used:
                continue
            if each.space == "shared":
                self.symbols[each.name] = None, self.shared.place(each)
            else:
                self.symbols[each.name] = "local memory", self.local.place(each)

    def program(self):
        code, starts, order = [], {}, in_running_order(self.stretches)
        registers = _share_registers(order)
        for stretch, after in zip(order, [*order[1:], None], strict=True):
            starts[stretch] = len(code)
            code += stretch.code
            if stretch.taken:
                code[-1] = code[-1]._replace(offset=stretch.taken)
            if stretch.following not in (None, after):
                code.append(machine.instruction("bra", offset=stretch.following, cost=0))
        code = [each._replace(offset=starts.get(each.offset, each.offset)) for each in code]
        constants = np.array(list(self.constants)[::-1], np.uint64)
        sizes = registers, self.shared.size, self.local.size + -self.local.size % 16
        return machine.Program(code, constants, self.parameters, *sizes)

    def _operand(self, text):
        if isinstance(text, int):
            return self.constants[text % 2**64]
        if text == "WARP_SZ" or _NUMBER.fullmatch(text):
            return self.constants[32 if text == "WARP_SZ" else number(text)]
        if text in _SPECIAL:
            return self.registers[text]
        if (
            text in self.symbols
            or _UNMODELLED_SPECIAL.match(text)
            or not re.fullmatch(r"%?\w+", text)
        ):
            raise UnknownPtx(f"unknown operand {text}")
        return self.registers[self.scope + text]

    def _emit(self, name, *operands, offset=0, cost=1):
        guard = self.guard and (self._operand(self.guard.lstrip("!")), self.guard[0] == "!")
        operands = [self._operand(each) for each in operands]
        self.stretches[-1].code.append(machine.instruction(name, operands, offset, guard, cost))

    def _begin(self, stretch, is_reached=True):
        self.stretches[-1].following = stretch if is_reached else None
        self.stretches.append(stretch)

    def _branch(self, label):
        self._emit("bra")
        self.stretches[-1].taken = self.labels[self.scope + label]
        self._begin(Stretch(), is_reached=bool(self.guard))

    def _translate(self, function):
        for line in function.body:
            self.guard = line.guard
            try:
                if line.opcode == ":":
                    self._begin(self.labels[self.scope + line.operands[0]])
                else:
                    parts = _plain(line.opcode)
                    getattr(self, f"_on_{parts[0]}", self._on_any)(parts, *line.operands)
            except UnknownPtx as error:
                raise UnknownPtx(
                    f"{error}, in `{line.opcode} {', '.join(line.operands)}`"
                ) from None

    def _on_any(self, parts, *operands):
        self._emit(".".join(parts), *operands)

    def _on_bra(self, _, label):
        self._branch(label)

    def _on_ret(self, _):
        if self.scope:
            return self._branch("the end")
        self._emit("exit")
        self._begin(Stretch(), is_reached=bool(self.guard))

    def _on_call(self, _, *operands):
        name = next(each for each in operands if each[0] != "(")
        if name == "__assertfail":
            return self._emit("trap")
        if name not in self.module.functions or self.guard:
            raise UnknownPtx("unknown kind of call")
        function, outer = self.module.functions[name], self.scope
        arguments = [item for group in operands if group[0] == "(" for item in items_of(group)]
        # The callee reads copies, since its own calls reuse the names of the arguments.
        places = [self.local.place(each) for each in function.parameters]
        copies = list(zip(function.parameters, places, arguments, strict=True))
        for parameter, place, argument in copies:
            self.symbols[parameter.name] = "local memory", place
            self._copy(argument, parameter.name, parameter.size)
        self.scope = f"{next(self.scopes)} "
        self._translate(function)
        self._begin(self.labels[self.scope + "the end"])
        self.scope, self.guard = outer, None
        for parameter, _, argument in copies[: operands.index(name)]:
            self._copy(parameter.name, argument, parameter.size)

    def _copy(self, source, target, size):
        for at in range(0, size, 4):
            self._access("ld.u32", f"[{source}+{at}]", "_", cost=0)
            self._access("st.u32", f"[{target}+{at}]", "_", cost=0)

    def _access(self, name, address, *operands, cost=1):
        base, _, offset = address[1:-1].replace(" ", "").partition("+")
        base, start = self.symbols.get(base, (base, 0))
        self._emit(name, base or 0, *operands, offset=start + int(offset or 0), cost=cost)

    def _on_ld(self, parts, values, address):
        self._access(".".join(parts), address, *items_of(values))

    def _on_st(self, parts, address, values):
        self._on_ld(parts, values, address)

    def _on_atom(self, parts, old, address, *values):
        self._access(".".join(parts), address, old, *values)

    def _on_red(self, parts, address, value):
        self._on_atom(["atom", *parts[1:]], "_", address, value)

    def _on_cvta(self, parts, target, source):
        if "shared" not in parts:
            return self._on_mov(["mov", parts[-1]], target, source)
        self._emit(".".join(parts), target, self.symbols.get(source, (None, source))[1])

    def _on_mov(self, parts, target, source):
        kind, targets, sources = parts[-1], items_of(target), items_of(source)
        width = int(kind[1:]) // max(len(targets), len(sources))
        if source in self.symbols:
            base, start = self.symbols[source]
            self._emit("add.u64", target, base or 0, start)
        elif len(targets) > 1:
            for i, each in enumerate(targets):
                self._emit(f"bfe.{kind}", each, source, i * width, width, cost=i == 0)
        else:
            self._emit(f"mov.{kind}", target, sources[0])
            for i, each in enumerate(sources[1:], 1):
                self._emit(f"bfi.{kind}", target, each, target, i * width, width, cost=0)

    def _on_cvt(self, parts, target, source):
        *modes, to, origin = parts[1:]
        for mode in modes:
            if mode not in _ROUNDINGS and (mode, to[0]) not in (("sat", "f"), ("sat", "z")):
                raise UnknownPtx(f"unknown conversion .{mode}")
            self._emit(f"{mode}.{origin}", "_", source, cost=0)
            source = "_"
        self._emit(f"cvt.{to}.{origin}", target, source)

    def _on_shfl(self, parts, results, *operands):
        value, _, is_valid = results.partition("|")
        self._emit(".".join(parts), value, is_valid or "_", *operands)

    def _on_bar(self, parts, *operands):
        if parts[1:] == ["red", "or", "u32"] and operands[1:-1] == ("0",):
            self._emit("bar", operands[-1])
            self._emit("bar.outcome", operands[0], cost=0)
        elif parts[1:] == ["warp"] or (parts[1:], operands) == ([], ("0",)):
            self._emit(".".join(["bar", *parts[1:]]), *operands)
        else:
            raise UnknownPtx("unknown kind of barrier")

    _on_barrier = _on_bar
