"""Makes the template's buckets, table, user pool, queues and event bus in moto."""

from collections.abc import Callable
from typing import Any

from tradedock.local.template import Template


def create(template: Template, client: Callable[[str], Any]) -> None:
    """Notes in `template.chosen` the IDs that the services pick."""
    for kind, (service, make) in _MAKERS.items():
        for logical_id in template.of_type(kind):
            if chosen := make(client(service), template.name(logical_id), template.properties(logical_id)):
                template.chosen[logical_id] = chosen


def _bucket(s3: Any, name: str, properties: dict[str, Any]) -> None:
    s3.create_bucket(Bucket=name)
    if versioning := properties.get("VersioningConfiguration"):
        s3.put_bucket_versioning(Bucket=name, VersioningConfiguration=versioning)


def _table(dynamodb: Any, name: str, properties: dict[str, Any]) -> None:
    shape = ("AttributeDefinitions", "BillingMode", "GlobalSecondaryIndexes", "KeySchema")
    dynamodb.create_table(TableName=name, **{key: properties[key] for key in shape})


def _user_pool(cognito: Any, _name: str, properties: dict[str, Any]) -> str:
    name = properties.pop("UserPoolName")
    return str(cognito.create_user_pool(PoolName=name, **properties)["UserPool"]["Id"])


def _user_pool_client(cognito: Any, _name: str, properties: dict[str, Any]) -> str:
    return str(cognito.create_user_pool_client(**properties)["UserPoolClient"]["ClientId"])


def _queue(sqs: Any, name: str, properties: dict[str, Any]) -> str:
    names = properties.keys() & {"DelaySeconds", "FifoQueue", "VisibilityTimeout"}
    attributes = {name: str(properties[name]).lower() for name in names}
    return str(sqs.create_queue(QueueName=name, Attributes=attributes)["QueueUrl"])


def _event_bus(events: Any, name: str, _properties: dict[str, Any]) -> None:
    events.create_event_bus(Name=name)


_MAKERS: dict[str, tuple[str, Callable[[Any, str, dict[str, Any]], str | None]]] = {
    "AWS::S3::Bucket": ("s3", _bucket),
    "AWS::DynamoDB::Table": ("dynamodb", _table),
    "AWS::Cognito::UserPool": ("cognito-idp", _user_pool),
    "AWS::Cognito::UserPoolClient": ("cognito-idp", _user_pool_client),
    "AWS::SQS::Queue": ("sqs", _queue),
    "AWS::Events::EventBus": ("events", _event_bus),
}
