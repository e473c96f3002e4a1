"""Starts the parts of a local stack, joins them, and stops them."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tradedock.local import demo, queues, resources, triggers
from tradedock.local.delivery import EventDelivery
from tradedock.local.endpoint import Endpoint
from tradedock.local.functions import Function
from tradedock.local.isolation import worker_environment
from tradedock.local.listeners import ApiHandler, AwsHandler, Listener
from tradedock.local.restapi import RestApi
from tradedock.local.services import Services
from tradedock.local.template import REGION, Template
from tradedock.store.stack import Stack


@dataclass(frozen=True)
class Running:
    url: str
    aws_endpoint: str
    region: str
    inbox: str
    outbox: str
    table: str
    users: list[demo.User]


@contextmanager
def run(
    template: Template,
    port: int = 0,
    aws_port: int = 0,
    *,
    log: Path = Path(os.devnull),
    stage: str = "",
    seed: Path | None = None,
    docker_address: str | None = None,
    delivery: EventDelivery | None = None,
) -> Iterator[Running]:
    """Call `isolation.isolate_process` before importing this module. Port 0 is any free one."""
    with ExitStack() as cleanup:
        web = cleanup.enter_context(Listener(port, "--port", ApiHandler))
        aws = cleanup.enter_context(Listener(aws_port, "--aws-port", AwsHandler))
        log_file = cleanup.enter_context(log.open("ab"))
        environment = worker_environment(os.environ, aws.url)
        functions: dict[str, Function] = {}
        events = delivery or EventDelivery()
        services = Services(lambda created: triggers.announce(created, functions.values(), events))
        endpoint = Endpoint(services, functions)
        cleanup.enter_context(aws.serving(endpoint))
        if docker_address:
            bridge = cleanup.enter_context(Listener(aws.port, "--docker-address", AwsHandler, docker_address))
            cleanup.enter_context(bridge.serving(endpoint))

        inbox, outbox, table = map(template.name, ("Inbox", "Outbox", "Table"))
        stack = Stack(inbox, outbox, table, endpoint=aws.url)
        resources.create(template, stack.client)
        stack.user_pool = template.chosen["UserPool"]
        users = demo.load(stack, template.root)
        for upload, content in demo.named_by_events(seed, inbox) if seed else ():
            services.plant(upload.bucket, upload.key, upload.version_id, content)

        def send(arn: str, message: Any) -> None:
            if function := functions.get(name := arn.rpartition(":")[2]):
                function.enqueue(message)
            else:
                queue = stack.client("sqs").get_queue_url(QueueName=name)["QueueUrl"]
                stack.client("sqs").send_message(QueueUrl=queue, MessageBody=json.dumps(message))

        made = [
            Function(template, logical_id, environment, log_file, send)
            for logical_id in template.of_type("AWS::Serverless::Function")
        ]
        for function in made:
            cleanup.callback(function.stop)
        functions.update({function.name: function for function in made})
        for source in map(template.properties, template.of_type("AWS::Lambda::EventSourceMapping")):
            cleanup.enter_context(queues.polling(services, functions[source["FunctionName"]], source))

        prefix = f"/{stage}" if stage else ""
        _publish(template, endpoint, web.url, prefix)
        cleanup.enter_context(web.serving(RestApi(template.properties("Api"), functions, prefix).answer))
        yield Running(web.url + prefix, aws.url, REGION, inbox, outbox, table, users)


def _publish(template: Template, endpoint: Endpoint, origin: str, prefix: str) -> None:
    """Gives the endpoint the outputs and CORS rules, with this machine's address for API Gateway's."""
    deployed_url = template.outputs()["Url"]
    deployed_origin = deployed_url.rpartition("/")[0]

    def localised(value: Any) -> Any:
        return json.loads(
            json.dumps(value).replace(deployed_url, origin + prefix).replace(deployed_origin, origin)
        )

    endpoint.outputs = localised(template.outputs())
    for bucket in template.of_type("AWS::S3::Bucket"):
        rules = template.properties(bucket).get("CorsConfiguration", {}).get("CorsRules", [])
        endpoint.cors[template.name(bucket)] = localised(rules)
