# Makes the tools in the environment $1 fit to be shared between builds, and to be deleted after them.
cd "$1"
for specs in lib/gcc/*/*/specs; do
    [ -f "$specs" ] || continue
    own=${specs%/specs}
    # These give everything that is linked a run path into the compiler's own prefix.
    rm -f "$own/conda.specs"
    sed -i 's/%{!static:-rpath [^}]*}//' "$specs"
    # With a sysroot, the linker does not follow run paths to what a project's own library needs.
    sed -i '/^\*link:$/{n;s/$/ -rpath-link %:getenv(LIBRARY_PATH :)/}' "$specs"
    # Other packages need the newest C++ library, which also serves this compiler.
    [ ! -e lib/libstdc++.so.6 ] || [ ! -e "$own/libstdc++.so" ] || ln -sf ../../../libstdc++.so.6 "$own/libstdc++.so"
done
# CMake would search its own prefix, and find its private libraries.
for paths in share/cmake-*/Modules/Platform/UnixPaths.cmake; do
    [ ! -f "$paths" ] || sed -i '/^ *"${_CMAKE_INSTALL_DIR}"$/d' "$paths"
done
# Its wrapper takes every file to lie in PREFIX/lib/pkgconfig, and the machine's own do not.
[ ! -x bin/pkg-config.bin ] || ln -sf pkg-config.bin bin/pkg-config
