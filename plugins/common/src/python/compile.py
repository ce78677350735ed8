"""Compiles every module under a folder, with a process for each core."""

import gc
import os
import py_compile
import sys
import warnings


def compile_all(paths: "list[str]") -> None:
    for path in paths:
        try:
            # Bytecode that goes by hashes is never rewritten, whatever happens to the files' times.
            py_compile.compile(path, doraise=True, invalidation_mode=py_compile.PycInvalidationMode.CHECKED_HASH)
        except (py_compile.PyCompileError, OSError):
            # Packages ship templates and broken examples under this ending.
            pass


def modules_under(top: str) -> "list[str]":
    """The largest come first, so that dealing them out gives even shares."""
    paths = [os.path.join(folder, name) for folder, _, names in os.walk(top) for name in names if name.endswith(".py")]
    return sorted(filter(os.path.isfile, paths), key=lambda path: (-os.path.getsize(path), path))


def main(top: str) -> None:
    gc.disable()
    warnings.simplefilter("ignore")
    paths = modules_under(top)
    cores = min(len(os.sched_getaffinity(0)), 16)
    children = []
    # Plain forks, since a pool needs semaphores or sockets, which some machines do not give a build.
    for share in range(1, cores):
        try:
            child = os.fork()
        except OSError:
            compile_all(paths[share::cores])
            continue
        if child == 0:
            compile_all(paths[share::cores])
            os._exit(0)
        children.append(child)
    compile_all(paths[::cores])
    for child in children:
        os.waitpid(child, 0)


main(sys.argv[1])
