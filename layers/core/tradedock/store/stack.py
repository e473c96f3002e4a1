"""One deployed or local stack: the names of its resources, its settings, and clients to reach them."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import boto3
from botocore.config import Config

from tradedock.model.settings import Settings
from tradedock.store.bucket import Bucket
from tradedock.store.table import DynamoTable

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

_CLIENT_CONFIG = Config(
    connect_timeout=5,
    read_timeout=25,
    retries={"mode": "standard", "max_attempts": 5},
    signature_version="v4",
)
# Without "virtual", boto3 presigns for S3's global host, whose redirects break a browser's upload.
_S3_CONFIG = _CLIENT_CONFIG.merge(Config(signature_version="s3v4", s3={"addressing_style": "virtual"}))
_LOCAL_S3_CONFIG = _S3_CONFIG.merge(Config(s3={"addressing_style": "path"}))
# The authorizer has 10 seconds. Two attempts, and the pause between them, take at most 9.
_LOGIN_CONFIG = _CLIENT_CONFIG.merge(
    Config(connect_timeout=1, read_timeout=3, retries={"mode": "standard", "total_max_attempts": 2})
)
_SESSION_LOCK = threading.Lock()  # A boto3 session is not thread-safe, though its clients are.


@dataclass
class Stack:
    """`endpoint` is set for a local stack, and replaces the endpoints of all AWS services."""

    inbox_name: str
    outbox_name: str
    table_name: str
    event_bus: str = "default"
    user_pool: str = ""
    user_pool_client: str = ""
    queue_url: str = ""
    settings: Settings = field(default_factory=Settings)
    session: boto3.Session = field(default_factory=boto3.Session)
    endpoint: str | None = None
    workspace_name: str = ""
    _clients: dict[tuple[str, Config], Any] = field(default_factory=dict, repr=False)

    @classmethod
    def from_environment(cls, environment: Mapping[str, str]) -> "Stack":
        return cls(
            inbox_name=environment["TRADEDOCK_INBOX"],
            outbox_name=environment["TRADEDOCK_OUTBOX"],
            table_name=environment["TRADEDOCK_TABLE"],
            event_bus=environment.get("TRADEDOCK_EVENT_BUS", "default"),
            user_pool=environment.get("TRADEDOCK_USER_POOL", ""),
            user_pool_client=environment.get("TRADEDOCK_USER_POOL_CLIENT", ""),
            queue_url=environment.get("TRADEDOCK_QUEUE", ""),
            settings=Settings.from_environment(environment),
            endpoint=environment.get("AWS_ENDPOINT_URL") or None,
            workspace_name=environment.get("TRADEDOCK_WORKSPACE", ""),
        )

    def client(self, service: str) -> Any:
        s3_config = _LOCAL_S3_CONFIG if self.endpoint else _S3_CONFIG
        return self._client(service, s3_config if service == "s3" else _CLIENT_CONFIG)

    @property
    def login_client(self) -> Any:
        """A client of Cognito that gives up early."""
        return self._client("cognito-idp", _LOGIN_CONFIG)

    def _client(self, service: str, config: Config) -> Any:
        with _SESSION_LOCK:
            if (service, config) not in self._clients:
                make: Any = self.session.client
                self._clients[service, config] = make(service, config=config, endpoint_url=self.endpoint)
            return self._clients[service, config]

    @cached_property
    def s3(self) -> "S3Client":
        client: S3Client = self.client("s3")
        return client

    @cached_property
    def outbox(self) -> Bucket:
        return Bucket(self.s3, self.outbox_name)

    @cached_property
    def workspace(self) -> Bucket:
        return Bucket(self.s3, self.workspace_name)

    @cached_property
    def table(self) -> DynamoTable:
        return DynamoTable(self.client("dynamodb"), self.table_name)
