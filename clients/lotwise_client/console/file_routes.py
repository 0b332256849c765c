"""The routes for examples and files, which store nothing."""

from __future__ import annotations

from importlib.metadata import version

from google.protobuf.empty_pb2 import Empty

from lotwise.v1 import console_pb2, demand_pb2
from lotwise_client.console import downloads, problem_work
from lotwise_client.console.routes import Routes, route
from lotwise_client.console.titles import example_title
from lotwise_client.console.work import upload_folder
from lotwise_client.example_files import example_descriptions, example_folder
from lotwise_service.web.routes import Answer, Asked


class FileRoutes(Routes):
    @route("GetServer", "GET /v1/server", Empty, console_pb2.ServerInfo)
    def server(self, asked: Asked) -> Answer:
        """The server's release and limits, and who you are to it."""
        settings = self._backend.settings
        with self._turn(asked.call):
            stored = self._store.stored_bytes(asked.call.caller)
        return console_pb2.ServerInfo(
            version=version("lotwise"),
            caller=asked.call.caller,
            max_request_bytes=settings.max_message_mb * 2**20,
            max_time_limit_seconds=settings.max_time_limit,
            stored_bytes=stored,
            max_stored_bytes=self._store.most_bytes,
        )

    @route("ListExamples", "GET /v1/examples", Empty, console_pb2.ListExamplesResponse)
    def examples(self, _asked: Asked) -> Answer:
        """The example plants."""
        return console_pb2.ListExamplesResponse(
            examples=[
                console_pb2.Example(id=stem, title=example_title(stem), description=description)
                for stem, description in example_descriptions().items()
            ]
        )

    @route(
        "GetExample",
        "GET /v1/examples/{example}",
        Empty,
        demand_pb2.Problem,
        example=list(example_descriptions()),
    )
    def example(self, asked: Asked) -> Answer:
        """An example's problem."""
        return (example_folder() / f"{asked.path['example']}.json").read_bytes()

    @route("GetTemplate", "GET /v1/template", Empty, None)
    def template(self, asked: Asked) -> Answer:
        """A workbook to start from."""
        return self._work.on_body(asked, problem_work.template)

    @route(
        "ReadProblem",
        "POST /v1/problems:read",
        console_pb2.ReadProblemRequest,
        console_pb2.ReadProblemResponse,
        large=True,
    )
    def read_problem(self, asked: Asked) -> Answer:
        """The problem in a workbook or in CSV files. Faults name their cells."""
        with upload_folder() as folder:
            return self._work.on_body(asked, problem_work.read_problem, folder)

    @route(
        "WriteFile",
        "POST /v1/files/{kind}",
        console_pb2.WriteFileRequest,
        None,
        large=True,
        kind=downloads.KINDS,
    )
    def write_file(self, asked: Asked) -> Answer:
        """A report, dispatch lists, B2MML or a workbook."""
        return self._work.on_body(asked, problem_work.write_file, asked.path["kind"])
