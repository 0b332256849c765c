"""Work on problems that are not stored yet. This runs in a request process."""

from __future__ import annotations

from pathlib import PurePath

from lotwise.domain import codec
from lotwise.domain.errors import Fault, InputError, quoted
from lotwise.domain.problem import Problem
from lotwise.domain.spelling import Speller
from lotwise.v1 import console_pb2
from lotwise_client.console import downloads
from lotwise_client.console.titles import example_title, title_of
from lotwise_client.console.uploads import Uploads, plain_name
from lotwise_client.example_files import example_descriptions, example_folder
from lotwise_client.workbook.example import example_problem
from lotwise_client.workbook.xlsx_writer import workbook_bytes
from lotwise_service.plants.revisions import Revision
from lotwise_service.requests import require_request_id
from lotwise_service.web import json_messages
from lotwise_service.web.routes import Download


def read_problem(body: bytes, folder: str) -> bytes:
    """From a `ReadProblemRequest` to its response."""
    uploads = Uploads(folder)
    problem = uploads.problem(json_messages.read(console_pb2.ReadProblemRequest, body).files)
    return json_messages.write({"problem": codec.problem_to_dict(problem), "warnings": uploads.warnings})


def write_file(body: bytes, kind: str) -> Download:
    """From a `WriteFileRequest`."""
    request = json_messages.read(console_pb2.WriteFileRequest, body)
    if not request.HasField("problem"):
        raise InputError([Fault("problem", "is missing")])
    problem = codec.problem_from_message(request.problem)
    schedule = codec.schedule_from_message(request.schedule) if request.HasField("schedule") else None
    return downloads.file_of(kind, problem.name, problem, schedule)


def template(_body: bytes) -> Download:
    """The workbook of `lotwise template`."""
    return downloads.download("plant.xlsx", "", workbook_bytes(example_problem(), periods_as_columns=True))


def new_plant(body: bytes, folder: str) -> tuple[str, str, Revision, list[str]]:
    """From a `CreatePlantRequest`: its id, the title, the first plan's first revision, and warnings."""
    request, uploads = json_messages.read(console_pb2.CreatePlantRequest, body), Uploads(folder)
    require_request_id(request.request_id, "request_id")
    if sum(field.name in ("example", "files", "problem") for field, _ in request.ListFields()) != 1:
        raise InputError([Fault("", "give one of example, files and problem")])
    if request.example:
        problem, default = _example(request.example), example_title(request.example)
    elif request.files:
        problem = uploads.problem(request.files)
        stem = PurePath(plain_name(request.files[0])).stem if len(request.files) == 1 else ""
        default = problem.name.strip() or stem
    else:
        problem = codec.problem_from_message(request.problem)
        default = problem.name.strip()
    first = Revision(label="Load", problem=codec.problem_to_message(problem).SerializeToString())
    return request.request_id, title_of(request.title, default or "Plant"), first, uploads.warnings


def _example(stem: str) -> Problem:
    if stem not in (known := example_descriptions()):
        raise InputError(
            [Fault("example", f"there is no example {quoted(stem)}{Speller(known).hint(stem[:60])}")]
        )
    return codec.problem_from_json((example_folder() / f"{stem}.json").read_bytes())
