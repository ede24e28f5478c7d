"""GitHub's own schemas, from ../shared, less their known flaws."""

import functools
import json

import jsonschema

from tests.support import shared


def _modernise(node):
    """OpenAPI 3.0 says `nullable` where JSON Schema says "or null"."""
    if isinstance(node, list):
        return [_modernise(each) for each in node]
    if not isinstance(node, dict):
        return node
    result = {key: _modernise(value) for key, value in node.items()}
    return {"anyOf": [result, {"type": "null"}]} if result.pop("nullable", None) is True else result


@functools.cache
def document(name):
    loaded = json.loads(shared(f"github/{name}.json").read_text())
    if run := loaded["components"]["schemas"].get("check-run"):
        run["properties"]["conclusion"]["enum"] += [None, "stale"]
    return _modernise(loaded)


def _validate(name, schema, value):
    validator = jsonschema.Draft202012Validator(schema | {"components": document(name)["components"]})
    problems = [f"{each.json_path}: {each.message[:300]}" for each in validator.iter_errors(value)]
    assert problems == []


def validate_response(method, template, status, body):
    response = document("openapi")["paths"][template][method.lower()]["responses"][str(status)]
    if "$ref" in response:
        response = document("openapi")["components"]["responses"][response["$ref"].rpartition("/")[2]]
    if "content" in response:
        _validate("openapi", response["content"]["application/json"]["schema"], body)
    else:
        assert body is None


def validate_event(event, payload):
    name = "-".join(filter(None, ["webhook", event, payload.get("action")])).replace("_", "-")
    _validate("webhooks", {"$ref": f"#/components/schemas/{name}"}, payload)
