"""Compile a kernel that Python calls, an *entry*, with much less work than Numba spends on it.

Numba treats every function as if Python might call it. It gives each a wrapper, optimises it with
all its callees, and emits machine code for the lot. A helper five calls deep is thus optimised and
emitted six times. Here a kernel is first compiled to a *body*: LLVM code that is only tidied. An
entry is a wrapper linked with the bodies that it reaches, which are then optimised and emitted
once, for a standard processor.

All of this builds on private parts of Numba. If it raises, Numba compiles in its own way.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding as llvm
from numba import config, types
from numba.core import codegen, compiler, compiler_machinery, ir, typed_passes
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from tempodense.kernels import processors
from tempodense.kernels.signatures import Signature

_Base = codegen.JITCodeLibrary
_NEEDED = (
    _Base._optimize_functions,
    _Base._optimize_final_module,
    _Base._finalize_final_module,
    _Base._set_compiled_object,
    _Base.get_pointer_to_function,
    codegen.JITCPUCodegen._library_class,
    codegen.JITCPUCodegen.set_env,
)
_HAS_NEW_PASSES = hasattr(codegen.JITCPUCodegen, "_pass_builder")  # LLVM's new pass manager


def compile_entry(kernel: Any, signature: Signature) -> Any:
    """Return Numba's `CompileResult` for a call of `kernel` from Python."""
    engine = kernel.targetctx.codegen()
    rtsys.initialize(kernel.targetctx)  # its library is called by address, so it cannot wait
    with _deferring(engine):
        body_of(kernel).compile(signature)
        body = body_of(kernel).overloads[signature]
        # The wrapper keeps its constants in an environment, which Numba finds by name. Other
        # entries hold the body's environment too, without those constants.
        described = copy.copy(body.fndesc)
        described.env_name += "_entry"
        environment = Environment.from_fndesc(described)
        context = body.target_context.subtarget(environment=environment, fndesc=described)
        library = _DeferredLibrary(engine, described.qualname)
        library.enable_object_caching()
        with context.push_code_library(library):
            context.create_cpython_wrapper(
                library, described, environment, body.call_helper, release_gil=True
            )
        library.add_linking_library(body.library)
        library.add_linking_library(rtsys.library)
        library.entry = described
        function = context.get_executable(library, described, environment)
    return body._replace(
        library=library,
        entry_point=function,
        fndesc=described,
        environment=environment,
        metadata=None,
    )


@functools.cache
def body_of(kernel: Any) -> Any:
    """Return the dispatcher that other kernels call in the place of `kernel`."""
    options = {**kernel.targetoptions, "no_cpython_wrapper": True}
    return _Body(kernel.py_func, targetoptions=options, pipeline_class=_BodyCompiler)


class _Body(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Take every signed integer as an int64, in which Numba would compute with it anyway.

        Otherwise each constant and each width that a caller passes is compiled separately.
        """
        widened = [
            types.int64 if isinstance(kind, types.Integer) and kind.signed else kind
            for kind in arguments
        ]
        return super().get_call_template(tuple(widened), keywords)


class _BodyCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_BorrowArrays, typed_passes.IRLegalization)
        passes.finalize()
        return [passes]


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _BorrowArrays(compiler_machinery.AnalysisPass):
    """Turn off reference counting in a body that neither makes an array nor returns one.

    All its arrays are then parts of its arguments, which the caller keeps alive.
    """

    _name = "tempodense_borrow_arrays"
    _NEVER_ALLOCATE = ("build_tuple", "cast", "exhaust_iter", "getattr", "getiter", "iternext")

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        def is_counted(kind: Any) -> bool:
            return bool(state.targetctx.data_model_manager[kind].contains_nrt_meminfo())

        def holds_memory(variable: Any) -> bool:
            return is_counted(state.typemap[variable.name])

        def may_allocate(statement: Any) -> bool:
            if isinstance(statement, ir.SetItem | ir.StaticSetItem):  # a copy, if slices overlap
                index = getattr(statement, "index_var", statement.index)
                return holds_memory(statement.value) or (index is not None and holds_memory(index))
            if not (isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Expr)):
                return False
            value = statement.value
            if not holds_memory(statement.target) or value.op in self._NEVER_ALLOCATE:
                return False
            if value.op in ("getitem", "static_getitem"):  # a view, unless an array is the index
                index = value.index if value.op == "getitem" else value.index_var
                return index is not None and holds_memory(index)
            return value.op != "pair_first"

        statements = (each for block in state.func_ir.blocks.values() for each in block.body)
        if not is_counted(state.return_type) and not any(map(may_allocate, statements)):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
        return False


@contextmanager
def _deferring(engine: Any) -> Iterator[None]:
    """Defer all that Numba compiles during the block, such as its own `np.empty` and `min`.

    The caller holds Numba's compiler lock, so no other code is compiled meanwhile.
    """
    set_environment = engine.set_env

    def set_environment_if_emitted(name: str, environment: object) -> None:
        if engine._engine.is_symbol_defined(name):
            set_environment(name, environment)

    engine._library_class, engine.set_env = _DeferredLibrary, set_environment_if_emitted
    try:
        yield
    finally:
        del engine._library_class, engine.set_env


class _DeferredLibrary(_Base):  # type: ignore[misc, valid-type]
    """LLVM code that is optimised and emitted only if the address of a function is asked for."""

    entry: Any = None  # Numba's description of the function, if this library is an entry
    _is_emitted = False

    def _optimize_functions(self, module: Any) -> None:
        """Put variables into registers, which is all that pruning reference counts needs."""
        if not _HAS_NEW_PASSES:  # the old ones do little more than that
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_function_pass_manager()
        passes.add_simplify_cfg_pass()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        functions = self._final_module.functions
        # Numba reports a function's missing environment by this text. Only emitted code has one.
        variables = (each.name for each in self._final_module.global_variables)
        if not self._is_emitted and (
            any(each.name == name for each in functions)
            or any("missing Environment" in each for each in variables)
        ):
            self._emit()
        return int(super().get_pointer_to_function(name)) if self._is_emitted else 0

    def _emit(self) -> None:
        module, portable = self._final_module, _portable(self._codegen)
        if self.entry:
            _hide_callees(module, self.entry)
        if _HAS_NEW_PASSES:
            passes, builder = portable._module_pass_manager()
            passes.run(module, builder)
        else:
            portable._module_pass_manager().run(module)
        module.verify()
        code = portable._tm.emit_object(module)
        self.enable_object_caching()
        self._set_compiled_object(code)  # the engine takes it, as if it came from a cache
        self._shared_module, self._is_emitted = None, True
        super()._finalize_final_module()
        self._compiled_object = code


def _hide_callees(module: Any, entry: Any) -> None:
    """Make all but the entry private, so that LLVM may drop the parameters that are not used.

    Numba passes an array as seven values, and so a tuple of arrays as a hundred.
    """
    for function in module.functions:
        if function.name == entry.llvm_cpython_wrapper_name:
            if _HAS_NEW_PASSES:  # it is long, and runs only once in a call
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        elif function.name == entry.llvm_func_name:
            function.linkage = "weak_odr"  # a caller that Numba compiles can still link to it
        elif not function.is_declaration and not function.name.upper().startswith("NRT_"):
            function.linkage = "private"  # the engine would mix "internal" names up with others


@functools.cache
def _portable(engine: Any) -> Any:
    """Return a copy of Numba's code generator whose target is the best standard processor."""
    options = {"opt": config.OPT}
    engine._customize_tm_options(options)
    options["cpu"], options["features"] = processors.portable()[0]
    portable = copy.copy(engine)
    portable._tm = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        **options
    )
    return portable
