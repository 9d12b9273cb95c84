"""Giving kernels a function whose machine code is written out by hand.

The Python body of such a function says what it means, and runs where numba is switched off.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

#: ``generate(context, builder, signature, args)`` emits LLVM's instructions.
Generate = Callable[[Any, Any, Any, Any], Any]


def compiles(
    function: Any, result: Callable[..., Any], *matches: tuple[Any, ...]
) -> Callable[[Generate], Generate]:
    """Register the code of ``function``, whose type is ``result(*types of the arguments)``.

    For a function that is not ours, ``result`` is None on other types than ``matches`` lists.
    """

    class Typing(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            args = [types.unliteral(arg) for arg in args]
            return None if (found := result(*args)) is None else signature(found, *args)

    def register(generate: Generate) -> Generate:
        infer_global(function)(Typing)
        for match in matches or [(types.VarArg(types.Any),)]:
            lower_builtin(function, *match)(generate)
        return generate

    return register
