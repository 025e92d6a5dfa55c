"""Checks declarations against the limits, and instructions against the declarations."""

from collections import defaultdict

from swr.errors import ShaderError
from swr.state import limits
from swr.state.enums import ShaderStage
from swr.tgsi import vocabulary
from swr.tgsi.opcodes import OPCODES, RESOURCE_FILES
from swr.tgsi.parser import Listing
from swr.tgsi.syntax import Declaration, Instruction, Operand, at_line, error_at

_SEMANTIC_COUNTS = {"BCOLOR": 2, "CLIPDIST": 2, "COLOR": limits.MAX_COLOR_BUFFERS, "TEXCOORD": 8}


class Declared:
    """Which registers a shader has."""

    def __init__(self, listing: Listing) -> None:
        self.stage = listing.stage
        primitive = str(listing.properties.get("GS_INPUT_PRIMITIVE"))
        is_geometry = self.stage == ShaderStage.GEOMETRY
        self.input_vertices = vocabulary.INPUT_PRIMITIVE_VERTICES[primitive] if is_geometry else 0
        self.primitive_id = range(0)  # the one input that belongs to no vertex
        self.of_whole_patch: set[tuple[str, int]] = set()  # files and registers
        self.memories: dict[int, str] = {}  # the kind of each
        self._meanings: dict[tuple[str, int], tuple[str, int]] = {}
        self._arrays: dict[tuple[str, int], range] = {}
        self._channel_bits = defaultdict[tuple[str, int], int](int)  # by file and slot, four for a register
        self._channel_bits["IMM", 0] = (1 << 4 * len(listing.immediates)) - 1
        for declaration in listing.declarations:
            with at_line(declaration.line):
                _check_declaration(declaration, self.stage)
                self._add(declaration)

    def _add(self, declaration: Declaration) -> None:
        file, registers = declaration.file, declaration.registers
        bits = sum(channel_bits(registers, channel) for channel in declaration.channels)
        meaning = declaration.semantic, declaration.semantic_index - registers.start
        # Mesa declares some varyings of doubles twice.
        is_repeat = declaration.semantic and all(
            self._meanings.setdefault((file, each), meaning) == meaning for each in registers
        )
        if self._channel_bits[file, declaration.slot] & bits and not is_repeat:
            raise ShaderError(f"{_name(file, registers)} overlaps an earlier declaration")
        self._channel_bits[file, declaration.slot] |= bits
        if (file, declaration.semantic) == ("IN", "PRIM_ID"):
            self.primitive_id = registers
        if declaration.semantic in vocabulary.OF_WHOLE_PATCH:
            self.of_whole_patch.update((file, register) for register in registers)
        if file == "MEMORY":
            self.memories |= dict.fromkeys(registers, declaration.view[0])
        is_array = declaration.array and file not in vocabulary.BUFFER_COUNTS
        if is_array and self._arrays.setdefault((file, declaration.array), registers) != registers:
            raise ShaderError(f"{file} already has an ARRAY({declaration.array})")

    def has(self, file: str, register: int, slot: int = 0) -> bool:
        return bool(self._channel_bits.get((file, slot), 0) >> 4 * register & 0xF)

    def extent(self, file: str, slot: int = 0) -> range:
        """The range from register zero to the last one declared in a file."""
        return range((self._channel_bits.get((file, slot), 0).bit_length() + 3) // 4)

    def slots(self, constant: Operand) -> list[int]:
        """The buffers in which a constant or a counter may lie."""
        if constant.dimension and constant.dimension.address:
            return sorted(slot for file, slot in self._channel_bits if file == constant.file)
        return [constant.dimension.offset if constant.dimension else 0]

    def reach(self, operand: Operand) -> range:
        """The registers that an operand may name. For constants and counters, the buffer's end limits it."""
        offset, address, array = operand.register
        if address is None:
            return range(offset, offset + 1)
        if not array or operand.file not in vocabulary.READABLE_FILES:
            return self.extent(operand.file)
        if (operand.file, array) not in self._arrays:
            raise ShaderError(f"{operand.file} has no ARRAY({array})")
        return self._arrays[operand.file, array]


def channel_bits(registers: range, channel: int) -> int:
    """A set with bit `4 * register + channel` for each of the registers."""
    return ((1 << 4 * len(registers)) - 1) // 0xF << 4 * registers.start + channel


def _name(file: str, registers: range) -> str:
    return f"{file}[{registers[0]}" + (f"..{registers[-1]}]" if len(registers) > 1 else "]")


def register_count(stage: ShaderStage, file: str) -> int:
    if file not in ("IN", "OUT") or (stage, file) in vocabulary.PATCH_FILES:
        return vocabulary.REGISTER_COUNTS[file]
    if stage is ShaderStage.COMPUTE:
        return 0
    return limits.MAX_VERTEX_ELEMENTS if (stage, file) == (ShaderStage.VERTEX, "IN") else limits.MAX_VARYINGS


def _check_declaration(declaration: Declaration, stage: ShaderStage) -> None:
    file, semantic = declaration.file, declaration.semantic
    name = _name(file, declaration.registers)
    is_attribute = (stage, file) == (ShaderStage.VERTEX, "IN")
    holds_patch, count = (stage, file) in vocabulary.PATCH_FILES, register_count(stage, file)
    if file == "IMM":
        raise ShaderError("an immediate is defined by an IMM line, not declared")
    if declaration.registers.stop > count:
        raise ShaderError(f"{name} is past the limit of {count} registers")
    if declaration.slot >= (most := vocabulary.BUFFER_COUNTS.get(file, 1)):
        kind = "constant" if file == "CONST" else "counter"
        raise ShaderError(f"{kind} buffer {declaration.slot} is past the limit of {most}")
    if file == "MEMORY" and stage is not ShaderStage.COMPUTE:
        raise ShaderError(f"there is no MEMORY in a {stage.name.lower()} shader")
    if declaration.dimension and not holds_patch and (stage, file) != (ShaderStage.GEOMETRY, "IN"):
        raise ShaderError(f"{file} has only one dimension in a {stage.name.lower()} shader")
    if any(stream >= limits.MAX_VERTEX_STREAMS for stream in declaration.streams):
        raise ShaderError(f"there are only {limits.MAX_VERTEX_STREAMS} vertex streams")

    if not semantic:
        if (stage, file) in vocabulary.SEMANTICS and not is_attribute:
            raise ShaderError(f"{name} needs a semantic")
    elif semantic not in vocabulary.SEMANTICS[stage, file]:
        raise ShaderError(f"{semantic} is not a semantic for {file} in a {stage.name.lower()} shader")
    last_index = declaration.semantic_index + len(declaration.registers) - 1
    if semantic in _SEMANTIC_COUNTS and last_index >= _SEMANTIC_COUNTS[semantic]:
        raise ShaderError(f"{semantic}[{last_index}] is past the limit of {_SEMANTIC_COUNTS[semantic]}")


def _check_dimension(operand: Operand, declared: Declared) -> None:
    vertex = operand.dimension
    if (declared.stage, operand.file) in vocabulary.PATCH_FILES:
        is_of_patch = (operand.file, operand.register.offset) in declared.of_whole_patch
        if is_of_patch == bool(vertex) and not operand.register.address:
            raise ShaderError(
                f"{operand} {'has one index too many' if vertex else 'needs the index of a vertex'}"
            )
    elif operand.file != "IN" or not declared.input_vertices:
        if vertex and operand.file not in vocabulary.BUFFER_COUNTS:
            raise ShaderError(f"{operand} has one index too many")
    elif vertex is None:
        if declared.reach(operand) != declared.primitive_id:
            raise ShaderError(f"{operand} needs the index of a vertex")
    elif not vertex.address and vertex.offset >= declared.input_vertices:
        raise ShaderError(f"{operand}: the input primitive has no vertex {vertex.offset}")


def _check_operand(operand: Operand, declared: Declared) -> None:
    _check_dimension(operand, declared)
    for file, register, _ in operand.addresses:
        if file not in ("ADDR", "TEMP"):
            raise ShaderError(f"an indirect index is held in ADDR or TEMP, not in {file}")
        if not declared.has(file, register):
            raise ShaderError(f"{file}[{register}] is not declared")

    file, index = operand.file, operand.register
    slots = declared.slots(operand) if file in vocabulary.BUFFER_COUNTS else [0]
    if not index.address:
        exists = any(declared.has(file, index.offset, slot) for slot in slots)
    elif file in vocabulary.BUFFER_COUNTS:
        exists = any(declared.extent(file, slot) for slot in slots)
    else:
        exists = bool(declared.reach(operand))
    if not exists:
        raise ShaderError(f"{Operand(file, index, operand.dimension)} is not declared")


def _check_resource(instruction: Instruction, resource: Operand, kind: str, declared: Declared) -> None:
    name, files = instruction.opcode, RESOURCE_FILES[kind]
    if resource.file not in files and not (resource.is_data and "handle" in files):
        raise ShaderError(f"{name} takes {' or '.join(files)} in place of {resource}")
    if resource.negate or resource.absolute:
        raise ShaderError(f"the resource {resource} cannot have a modifier")
    must_be_direct = resource.file in ("SVIEW", "MEMORY") or "V" in OPCODES[name].sources
    if (resource.addresses and must_be_direct) or (
        resource.file == "HWATOMIC" and len(declared.slots(resource)) > 1
    ):
        raise ShaderError(f"{name} cannot choose {resource} by an indirect index")
    if (
        OPCODES[name].stores
        and resource.file == "MEMORY"
        and declared.memories.get(resource.register.offset) == "INPUT"
    ):
        raise ShaderError("INPUT memory cannot be written")
    if kind == "R" and resource.is_data and declared.stage is not ShaderStage.FRAGMENT:
        raise ShaderError(f"{name} can ask about the render target only in a fragment shader")


def _check_first_source(instruction: Instruction, listing: Listing) -> None:
    """Check the opcodes whose first source must be one kind of register."""
    name, source = instruction.opcode, instruction.sources[0]
    if name.startswith("INTERP_") and source.file != "IN":
        raise ShaderError(f"{name} takes an input, not {source}")
    if name == "FBFETCH":
        colors = (
            each.registers for each in listing.declarations if (each.file, each.semantic) == ("OUT", "COLOR")
        )
        if (
            source.file != "OUT"
            or source.addresses
            or not any(source.register.offset in each for each in colors)
        ):
            raise ShaderError(f"FBFETCH takes a COLOR output, not {source}")
    if name not in ("CASE", "EMIT", "ENDPRIM"):
        return
    if source.file != "IMM" or source.addresses or source.negate:
        raise ShaderError(f"{name} takes a plain immediate, not {source}")
    word = listing.immediates[source.register.offset].words[source.channels[0]]
    if name != "CASE" and word >= limits.MAX_VERTEX_STREAMS:
        raise ShaderError(f"there are only {limits.MAX_VERTEX_STREAMS} vertex streams")
    if name == "EMIT" and word and listing.properties["GS_OUTPUT_PRIMITIVE"] != "POINTS":
        raise ShaderError("only points can be emitted to a stream other than 0")


def _check_instruction(instruction: Instruction, declared: Declared, listing: Listing) -> None:
    name = instruction.opcode
    opcode = OPCODES[name]
    if listing.stage not in opcode.stages:
        raise ShaderError(f"{name} is not allowed in a {listing.stage.name.lower()} shader")
    if instruction.saturate and opcode.result not in ("f", "d"):
        raise ShaderError(f"{name} has no float result to saturate")
    for destination in instruction.destinations:
        if destination.file not in vocabulary.WRITABLE_FILES:
            raise ShaderError(f"{destination.file} cannot be written")
        _check_operand(destination, declared)
    for (source, _), kind in zip(instruction.reads(vocabulary.XYZW), opcode.sources + "i"):
        if kind in RESOURCE_FILES:
            _check_resource(instruction, source, kind, declared)
        elif not source.is_data:
            raise ShaderError(f"{source.file} cannot be read")
        if source.absolute and kind not in "fd":
            raise ShaderError(f"{source} is an integer here, so it cannot have the absolute modifier")
        _check_operand(source, declared)
    if instruction.sources:
        _check_first_source(instruction, listing)


def check(listing: Listing) -> Declared:
    for name in vocabulary.REQUIRED_PROPERTIES.get(listing.stage, ()):
        if name not in listing.properties:
            raise error_at(listing.stage_line, f"a {listing.stage.name.lower()} shader needs PROPERTY {name}")
    declared = Declared(listing)
    for instruction in listing.instructions:
        with at_line(instruction.line):
            _check_instruction(instruction, declared, listing)
    return declared
