"""Compiles the core into one object file: `python -m lotwise.timing.compiler [FOLDER]`.

numba translates the functions, and LLVM then optimises them as one module. The file needs neither numba nor
Python when it is loaded, which is why loading takes milliseconds.
"""

from __future__ import annotations

import gc
import os
import re
import sys
from pathlib import Path

from lotwise.timing.native import library

# The core raises nothing, but LLVM cannot see that. This cuts off numba's way back into Python.
_FIRST_STEP_OF_RAISING = re.compile(r"^declare void @numba_gil_ensure\(.*$", re.MULTILINE)
_CRASH = "define void @numba_gil_ensure(ptr) {\n  call void @llvm.trap()\n  unreachable\n}"


def object_code() -> bytes:
    """Takes about half a minute. Call it once, in a process that has not loaded numba."""
    # Optimising each function, and then again inside each of its callers, would only cost time.
    os.environ.update(NUMBA_OPT="0", NUMBA_LOOP_VECTORIZE="0", NUMBA_DISABLE_JIT="0", NUMBA_BOUNDSCHECK="0")
    import llvmlite.binding as llvm
    import numba
    from numba.extending import register_jitable

    from lotwise.timing.commands import carry_out
    from lotwise.timing.core.root import Core
    from lotwise.timing.native.marks import MARKED
    from lotwise.timing.native.pointers import row_at, teach_numba

    teach_numba()
    for function in MARKED:
        register_jitable(error_model="numpy", no_rewrites=True, no_cfunc_wrapper=True)(function)
    core_at = row_at(Core)

    def entry(address: int, command: int) -> None:
        carry_out(core_at(address), command)

    translated = numba.cfunc("void(int64, int64)", error_model="numpy")(entry)
    # The processor that numba compiles for is this one, but the file may travel in a container image.
    text = re.sub(r'"target-(cpu|features)"="[^"]*"', "", translated.inspect_llvm())
    text = _FIRST_STEP_OF_RAISING.sub(_CRASH, text)
    module = llvm.parse_assembly(re.sub(r"\b(noinline|optnone)\b", "nounwind", text))
    module.get_function(translated.native_name).name = library.ENTRY
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != library.ENTRY:
            symbol.linkage = "internal"
    machine = library.target_machine()
    module.triple = machine.triple
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    wanted = [
        symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration
    ]
    if strays := [
        name for name in wanted if not name.startswith("llvm.") and name not in library.C_FUNCTIONS
    ]:
        raise RuntimeError(f"the compiled core would need {strays}")
    return bytes(machine.emit_object(module))


def main() -> None:
    """Writes the file to the folder that is given, or else to the first of the usual ones that takes it."""
    folder = Path(sys.argv[1]) if sys.argv[1:] else library.writable_folder()
    if folder is None:
        sys.exit(f"No folder takes the compiled core. Name one in {library.FOLDER_VARIABLE}.")
    # The process is short-lived, and collecting numba's many objects would take a tenth of its time.
    gc.disable()
    with library.compiling(folder):
        print(library.store(folder, object_code()))


if __name__ == "__main__":
    main()
