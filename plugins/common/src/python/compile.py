"""Compiles every module under a folder, with a process for each core.

A second folder, if given, keeps the bytecode for the next install, in which most modules will be the same.
"""

import binascii
import gc
import os
import sys
import warnings
from importlib.util import MAGIC_NUMBER, cache_from_source, source_hash

# How bytecode starts that is checked against its source's hash. Such a file is never rewritten, whatever its time.
CHECKED_BY_HASH = MAGIC_NUMBER + b"\3\0\0\0"


def read(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


def write(path: str, content: bytes) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "wb") as file:
        file.write(content)


def checksum(bytecode: bytes) -> bytes:
    return binascii.crc32(bytecode).to_bytes(4, "little")


def reuse(module: str, kept: str) -> bool:
    """False unless what was kept is whole, and of this very source."""
    try:
        content = read(kept)
        bytecode = content[:-4]
        if content[-4:] != checksum(bytecode) or not bytecode.startswith(CHECKED_BY_HASH + source_hash(read(module))):
            return False
        unfinished = cache_from_source(module) + "~"
        write(unfinished, bytecode)
        os.replace(unfinished, cache_from_source(module))
    except OSError:
        return False
    return True


def compile_afresh(module: str, kept: "str | None") -> None:
    # Importing this takes as long as reusing a hundred modules.
    import py_compile

    try:
        compiled = py_compile.compile(module, doraise=True, invalidation_mode=py_compile.PycInvalidationMode.CHECKED_HASH)
        if kept and compiled:
            bytecode = read(compiled)
            write(kept, bytecode + checksum(bytecode))
    except (py_compile.PyCompileError, OSError):
        # Packages ship templates and broken examples under this ending.
        pass


def compile_all(modules: "list[str]", cache: "str | None") -> None:
    for module in modules:
        kept = cache and os.path.join(cache, cache_from_source(module))
        if not (kept and reuse(module, kept)):
            compile_afresh(module, kept)


def modules_here() -> "list[str]":
    """The largest come first, so that dealing them out gives even shares."""
    paths = [os.path.join(folder, name) for folder, _, names in os.walk(".") for name in names if name.endswith(".py")]
    return sorted(filter(os.path.isfile, paths), key=lambda path: (-os.path.getsize(path), path))


def main(top: str, cache: "str | None" = None) -> None:
    gc.disable()
    warnings.simplefilter("ignore")
    # With relative paths the bytecode names no prefix, and so serves any. Python puts in the real path as it loads it.
    os.chdir(top)
    modules = modules_here()
    cores = min(len(os.sched_getaffinity(0)), 16)
    children = []
    # Plain forks, since a pool needs semaphores or sockets, which some machines do not give a build.
    for share in range(1, cores):
        try:
            child = os.fork()
        except OSError:
            compile_all(modules[share::cores], cache)
            continue
        if child == 0:
            compile_all(modules[share::cores], cache)
            os._exit(0)
        children.append(child)
    compile_all(modules[::cores], cache)
    for child in children:
        os.waitpid(child, 0)


main(*sys.argv[1:])
