"""The .proto files, their stubs and the models say the same."""

import enum
import subprocess
import sys

import pytest

from lotwise.domain import plant, problem, schedule
from lotwise.domain.shape import fields_of
from lotwise.v1 import demand_pb2, plant_pb2, schedule_pb2
from tests.support import ROOT

MESSAGES = [
    pytest.param(getattr(models, name), message, id=name)
    for models, stubs in ((plant, plant_pb2), (problem, demand_pb2), (schedule, schedule_pb2))
    for name, message in stubs.DESCRIPTOR.message_types_by_name.items()
]


def test_the_schema_passes_buf_lint_and_its_stubs_are_fresh():
    command = [sys.executable, ROOT / "proto" / "generate.py", "--check"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize(("model", "message"), MESSAGES)
def test_each_model_mirrors_its_message(model, message):
    shapes = fields_of(model)
    assert set(shapes) == set(message.fields_by_name)
    for field in message.fields:
        shape = shapes[field.name]
        assert (shape.camel_name, bool(shape.most_rows)) == (field.json_name, field.is_repeated)
        if field.message_type:
            assert shape.kind.__name__ == field.message_type.name
        elif field.enum_type:
            assert issubclass(shape.kind, enum.Enum)
            assert [*enumerate(shape.kind)] == [
                (value.number, value.name) for value in field.enum_type.values
            ]
        else:
            kinds = {
                field.TYPE_DOUBLE: float,
                field.TYPE_INT32: int,
                field.TYPE_BOOL: bool,
                field.TYPE_STRING: str,
            }
            assert shape.kind is kinds[field.type]
            assert field.has_presence == (model.model_fields[field.name].default is None)
