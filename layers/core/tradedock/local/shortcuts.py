"""Speeds up moto, which would sort or copy all that it holds to answer for one key.

Every upload makes such calls, so without this the time grows with the square of the uploads. The answers
are the same. Calls to a service must take turns, as `Services` has them do.
"""

import base64
import copy
import json
from inspect import signature
from typing import Any

from moto.dynamodb.models.table import Table
from moto.dynamodb.responses import DynamoResult
from moto.s3.models import FakeKey, S3Backend

_query, _list_versions = Table.query, S3Backend.list_object_versions
_QUERY, _LIST_VERSIONS = signature(_query), signature(_list_versions)
_reply = DynamoResult.execute_result
_GIVE_ITEMS = ("BatchGetItem", "GetItem", "PutItem", "Query")


def _query_one_partition(table: Any, *given: Any, **named: Any) -> Any:
    if not table.range_key_attr:  # moto keeps such a table in another shape, and the stack has none.
        return _query(table, *given, **named)
    asked = _QUERY.bind(table, *given, **named).arguments
    if asked.get("index_name"):
        name, wanted = asked["hash_key_conditions"][0]
        every = (item for partition in table.items.values() for item in partition.values())
        items = [item for item in every if name in item.attrs and item.attrs[name].value == wanted.value]
    else:
        items = list(table.items.get(asked["hash_key"], {}).values())
    view = copy.copy(table)
    view.all_items = lambda: items
    return _query(view, *given, **named)


def _list_one_prefix(backend: Any, *given: Any, **named: Any) -> Any:
    asked = _LIST_VERSIONS.bind(backend, *given, **named).arguments
    bucket, prefix = backend.get_bucket(asked["bucket_name"]), asked.get("prefix") or ""
    every = bucket.keys
    bucket.keys = type(every)(pair for pair in dict.items(every) if pair[0].startswith(prefix))
    try:
        return _list_versions(backend, *given, **named)
    finally:
        bucket.keys = every


def reply_as_it_stands(result: Any, context: Any) -> Any:
    """Items are kept in the form in which they are sent, so they need not be fitted to the model."""
    if context.operation_model.name not in _GIVE_ITEMS:
        return _reply(result, context)
    given = {name: value for name, value in result.result.items() if value is not None}
    body = json.dumps(given, default=lambda binary: base64.b64encode(binary).decode())
    return 200, {"Content-Type": "application/x-amz-json-1.0"}, body


def install() -> None:
    for kind, name, shortcut in (
        (Table, "query", _query_one_partition),
        (DynamoResult, "execute_result", reply_as_it_stands),
        (S3Backend, "list_object_versions", _list_one_prefix),
        (FakeKey, "__deepcopy__", lambda key, memo: key),  # A listing would copy each object's content.
    ):
        setattr(kind, name, shortcut)
