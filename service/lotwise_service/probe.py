"""A container's health check: exits with 0 if /healthz on this machine says that all is well."""

import os
import sys
from http.client import HTTPConnection

if __name__ == "__main__":
    port = int(os.environ["LOTWISE_METRICS_LISTEN"].rpartition(":")[2])
    connection = HTTPConnection("127.0.0.1", port, timeout=30)
    connection.request("GET", "/healthz")
    sys.exit(connection.getresponse().status != 200)
