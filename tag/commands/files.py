"""The four File commands (6.3.2.11.3)."""

from gen2.bits import Bits, from_int
from gen2.frames import commands as c
from gen2.frames.codes import ErrorCode, Lockable, Privilege
from tag.answers import Result, require
from tag.chip import MAX_FILE_BLOCKS
from tag.commands.security import key_ids
from tag.context import Context
from tag.rights import OPEN, PASSWORD, SUPERUSER, File

_RFU_FILE = 1023


def _files(context: Context, rfu: int, first: int = 0) -> list[File]:
    require(not rfu and first != _RFU_FILE)
    files = context.memory.visible_files(context.view)
    require(first < len(files), ErrorCode.MEMORY_OVERRUN)
    return files


def _blocks(context: Context, file: File) -> int:
    return len(file.data) // (2 * context.store.chip.block_words)


def _spare_blocks(context: Context) -> int:
    chip = context.store.chip
    if chip.spare_blocks is None:
        return 0
    total = chip.user_words // chip.block_words + sum(chip.files) + chip.spare_blocks
    return total - sum(_blocks(context, file) for file in context.memory.files)


def _summary(context: Context, file: File) -> Bits:
    return from_int(file.number, 10) + from_int(file.type, 8) + from_int(_blocks(context, file), 10)


def _block_size(context: Context) -> Bits:
    return from_int(context.store.chip.block_words - 1, 10)


def _own_privilege(context: Context, file: File) -> Bits:
    return from_int(file.privileges[context.credential], 4)


def file_open(context: Context, command: c.FileOpen) -> Result:
    files = _files(context, command.rfu, command.file_num)
    file = files[command.file_num]
    context.file = file.number
    last = from_int(file is files[-1], 1)
    return Result(
        _summary(context, file) + _block_size(context) + _own_privilege(context, file) + last
    )


def file_list(context: Context, command: c.FileList) -> Result:
    count = 1 + (0xFD if command.addl_files == 0xFF else command.addl_files)
    files = _files(context, command.rfu, command.file_num)[command.file_num :][:count]
    require(len(files) == count, ErrorCode.MEMORY_OVERRUN)
    rows = "".join(_summary(context, file) + _own_privilege(context, file) for file in files)
    spare = from_int(min(_spare_blocks(context), 1023), 10)
    return Result(from_int(count, 8) + rows + _block_size(context) + spare)


def file_privilege(context: Context, command: c.FilePrivilege) -> Result:
    file = _files(context, command.rfu)[context.file]
    scope, modify = divmod(command.action, 2)
    one_key = [command.key_id] if command.key_id in key_ids(context) else []
    whose = ([OPEN], [PASSWORD], one_key, key_ids(context))[scope]
    require(whose)
    ready_at = 0
    if modify:
        require(command.privilege <= SUPERUSER)  # the rest are RFU or the maker's
        own = file.privileges[context.credential]
        lowers_own = whose == [context.credential] and command.privilege <= own
        allowed = own == SUPERUSER or (lowers_own and context.holds(Privilege.DEC_FILE_PRIV))
        require(allowed, ErrorCode.INSUFFICIENT_PRIVILEGES)
        ready_at = context.written().ready_at
        file.privileges.update(dict.fromkeys(whose, command.privilege))
    rows = "".join(
        (from_int(each, 8) if each >= 0 else "") + from_int(file.privileges[each], 4)
        for each in whose
    )
    count = from_int(len(whose), 8) if scope == 3 else ""
    return Result(from_int(file.number, 10) + count + rows, ready_at)


def file_setup(context: Context, command: c.FileSetup) -> Result:
    chip = context.store.chip
    file = _files(context, command.rfu)[context.file]
    require(file.privileges[context.credential] == SUPERUSER, ErrorCode.INSUFFICIENT_PRIVILEGES)
    size = _blocks(context, file)
    growth = 0 if chip.spare_blocks is None else command.file_size - size
    if growth:
        require(command.file_size <= MAX_FILE_BLOCKS)
        require(growth <= _spare_blocks(context), ErrorCode.MEMORY_OVERRUN)
        frozen = file.number == 0 and context.memory.lock_state(Lockable.USER) & 1
        require(not frozen and (growth > 0 or not file.permalocked), ErrorCode.MEMORY_LOCKED)
    ready_at = context.written().ready_at
    file.type = command.file_type
    length = 2 * chip.block_words * (size + growth)
    file.data[:] = file.data[:length].ljust(length, b"\0")
    return Result(_summary(context, file), ready_at)
