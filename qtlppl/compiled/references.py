"""Pass named tuples between kernels by address.

Numba passes a tuple by value, and an array in it is seven words or more. Copying a model's few dozen
arrays at every call would take a third of a move's time. A reference has the same attributes and is one word.
"""

from typing import Any

from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Reference{self.target.instance_class.__name__}", ()


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        if name not in kind.target.fields:
            return None
        field = kind.target[kind.target.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(Reference)
def _get_field(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    field, pointer = kind.target[index], cgutils.gep_inbounds(builder, address, 0, index)
    if isinstance(field, types.BaseNamedTuple):
        return pointer
    return imputils.impl_ret_borrowed(context, builder, field, builder.load(pointer))


@intrinsic
def by_reference(context: Any, value: Any) -> Any:
    """For an argument of an entry kernel, which Python keeps alive. It is valid until that kernel returns.

    Take an array out of a reference before a long loop. The compiler cannot, and would not vectorise.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(value)(value), generate
