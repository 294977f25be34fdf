"""The JSON schema of a file that users type."""

import ast
import inspect
import json
from itertools import pairwise
from typing import Any, cast

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema


class _Described(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False  # they only repeat the key, and make "Kn" of kN

    def model_schema(self, schema: Any) -> dict[str, Any]:
        """pydantic would read the keys' docstrings as it makes each class, which slows every command."""
        described = super().model_schema(schema)
        for table in reversed(schema["cls"].__mro__):
            if table.__module__.startswith("quakelife."):
                for key, text in _docstrings(table).items():
                    described["properties"][key]["description"] = text
        return described


def _docstrings(table: type) -> dict[str, str]:
    found = {}
    for statements in pairwise(cast(ast.ClassDef, ast.parse(inspect.getsource(table)).body[0]).body):
        match statements:
            case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(value=ast.Constant(value=str(text))):
                found[key] = inspect.cleandoc(text)
    return found


def schema_text(document: type[BaseModel]) -> str:
    schema = document.model_json_schema(schema_generator=_Described)
    return json.dumps({"$schema": GenerateJsonSchema.schema_dialect, **schema}, indent=1) + "\n"
