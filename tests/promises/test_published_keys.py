"""The routes, and the keys in the JSON of a stack's commands, that programs and bookmarks rely on."""

import json
from urllib.parse import urlsplit

from tests.support.samples import sample
from tradedock.cli.main import main
from tradedock.handlers.console.app import OPEN_ROUTES, ROUTES

OPEN = "GET /login, POST /login, GET /static/<name>"
BEHIND_A_LOGIN = """\
GET /, POST /logout, GET /firms, GET /instructions, GET /dptr, GET /orders, GET /orders/<firm>,
GET /upload, POST /uploads, GET /uploads/<upload_id>,
GET /submissions/<submission_id>, GET /submissions/<submission_id>/download,
GET /executions, GET /executions/new, POST /executions/new, GET /executions/<execution_id>,
GET /executions/<execution_id>/baskets/<number>, POST /executions/<execution_id>/delete,
GET /drafts/<draft_id>, POST /drafts/<draft_id>/submit, POST /drafts/<draft_id>/discard,
POST /drafts/<draft_id>/baskets, GET /drafts/<draft_id>/baskets/<number>,
POST /drafts/<draft_id>/baskets/<number>, POST /drafts/<draft_id>/baskets/<number>/delete,
POST /drafts/<draft_id>/baskets/<number>/values, POST /drafts/<draft_id>/baskets/<number>/paste,
POST /drafts/<draft_id>/baskets/<number>/lines, POST /drafts/<draft_id>/baskets/<number>/lines/delete,
GET /reconciliations, GET /reconciliations/<firm>/<day>, GET /reconciliations/<firm>/<day>/download"""


def listed(routes):
    return {route.strip() for route in routes.split(",")}


def test_the_console_keeps_its_routes():
    assert set(OPEN_ROUTES) == listed(OPEN)
    assert set(ROUTES) >= listed(BEHIND_A_LOGIN)


def test_the_commands_on_a_stack_keep_their_json_keys(served, capsys):
    def keys(*words):
        assert main([*words, "--json", "--aws-port", str(urlsplit(served.aws_endpoint).port)]) == 0
        return " ".join(json.loads(capsys.readouterr().out.splitlines()[0]))

    assert keys("submit", str(sample("ebs")), "--firm", "KEYS", "--wait") == (
        "format file status summary findings counts truncated skipped causes id firm received_at sha256 "
        "details format_version"
    )
    assert keys("status", "--firm", "KEYS") == (
        "id status format firm file bucket key version_id received_at recorded_at day door user size sha256 "
        "summary counts findings outputs details"
    )
    assert keys("submit", str(sample("ebs")), "--firm", "KEYS") == "id key version_id"
    assert keys("users", "list") == "user firm name phone enabled"
    assert keys("firms", "list") == (
        "id name clearing_numbers clearing_member contact_name contact_phone makes_enabled "
        "drop_copy_to booths"
    )
