"""The gRPC server and its workers, behind `lotwise serve` and `lotwise worker`. All of it is internal."""
