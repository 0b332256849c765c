version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
  ignore_only:
    # Solve returns google.longrunning.Operation, and standard methods return their resource (AIP-131, AIP-151).
    RPC_RESPONSE_STANDARD_NAME:
      - lotwise/v1/service.proto
    RPC_REQUEST_RESPONSE_UNIQUE:
      - lotwise/v1/service.proto
breaking:
  use:
    - FILE
