"""The JSON API over HTTP: the same calls, guard and errors as over gRPC, and a page's static files."""
