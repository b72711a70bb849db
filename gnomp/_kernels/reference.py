"""Named tuples by reference. numba copies all fields at each use of one, and large ones compile slowly."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"reference to {record}")


@register_model(_Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(kind.record).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return dict(zip(kind.record.fields, kind.record.types, strict=True)).get(name)


@lower_getattr_generic(_Reference)
def _read(context: Any, builder: Any, kind: Any, address: Any, name: str) -> Any:
    place = kind.record.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, address, 0, place))
    if context.enable_nrt:
        context.nrt.incref(builder, kind.record.types[place], field)
    return field


@intrinsic
def by_reference(_: Any, record: Any) -> Any:
    """It holds until the calling kernel returns."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return _Reference(record)(record), lower
